#include "node.h"

#include <stddef.h>

/* Longer than the gyroscope takes to wake. A chip that lost power stays quiet until set up. */
#define IMU_TIMEOUT_US 250000ul

static bool has_imu(const node *self) {
    return self->settings.site != SITE_LEFT_INSOLE && self->settings.site != SITE_RIGHT_INSOLE;
}

static void reset_imu(node *self, uint32_t now_us) {
    self->state = lsm6dsox_reset(&self->chip, &self->board->bus) ? IMU_RESETTING : IMU_ABSENT;
    self->imu_heard_us = now_us;
}

static void send_packet(node *self, uint32_t now_us, const imu_sample *imu) {
    packet content = {
        .site = self->settings.site,
        .sequence = self->sequence++,
        .time_us = now_us,
        .imu = imu,
        .imu_fault = self->imu_fault,
        .cell_count = self->settings.cell_count,
    };
    uint8_t frame[PACKET_LONGEST_FRAME];
    for (uint8_t cell = 0; cell < content.cell_count; cell++) {
        content.cells[cell] = self->board->read_cell(cell);
    }
    self->board->send(frame, packet_frame(&content, frame));
    self->sent_us = now_us;
}

void node_start(node *self, const node_board *board, node_settings settings) {
    if (settings.cell_count > PACKET_MOST_CELLS) {
        settings.cell_count = PACKET_MOST_CELLS;
    }
    *self = (node){.board = board, .settings = settings, .sent_us = board->micros()};
    if (has_imu(self)) {
        reset_imu(self, self->sent_us);
    }
}

void node_poll(node *self) {
    /* All times are unsigned differences, which stay right when micros() wraps. */
    uint32_t now_us = self->board->micros();
    uint32_t period_us = self->settings.rate == LSM6DSOX_208_HZ ? 4808 : 9615;
    imu_sample sample;

    if (self->state == IMU_RUNNING && lsm6dsox_read(&self->chip, &sample)) {
        self->imu_heard_us = now_us;
        self->imu_fault = false;
        send_packet(self, now_us, &sample);
        return;
    }
    if (self->state == IMU_RESETTING && lsm6dsox_start(&self->chip, self->settings.rate)) {
        self->state = IMU_RUNNING;
    }
    if (has_imu(self) && now_us - self->imu_heard_us > IMU_TIMEOUT_US) {
        self->imu_fault = true;
        reset_imu(self, now_us);
    }
    /* With no IMU to set the pace, the insole carries on and the host learns of the fault. */
    if ((self->imu_fault || !has_imu(self)) && now_us - self->sent_us >= period_us) {
        send_packet(self, now_us, NULL);
    }
}
