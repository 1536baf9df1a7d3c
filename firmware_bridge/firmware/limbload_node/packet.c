#include "packet.h"

enum { VERSION = 1, HAS_ACC_AND_GYR = 0x03, IMU_FAULT = 0x08 };

/* Stuffs and sums as it goes. A frame is shorter than 254 bytes, so COBS needs no long runs. */
typedef struct {
    uint8_t *frame;
    uint8_t length;
    uint8_t code_at;
    uint16_t crc;
} writer;

static void end_run(writer *out) {
    out->frame[out->code_at] = (uint8_t)(out->length - out->code_at);
    out->code_at = out->length;
}

static void put_byte(writer *out, uint8_t byte) {
    out->crc ^= (uint16_t)((uint16_t)byte << 8);
    for (int bit = 0; bit < 8; bit++) {
        out->crc = (uint16_t)(out->crc << 1 ^ (out->crc & 0x8000u ? 0x1021 : 0));
    }
    if (!byte) {
        end_run(out);
    }
    out->frame[out->length++] = byte;
}

static void put_word(writer *out, uint16_t word) {
    put_byte(out, (uint8_t)word);
    put_byte(out, (uint8_t)(word >> 8));
}

uint8_t packet_frame(const packet *content, uint8_t frame[PACKET_LONGEST_FRAME]) {
    writer out = {frame, 2, 1, 0xFFFF};
    int contents = (content->imu ? HAS_ACC_AND_GYR : 0) | (content->imu_fault ? IMU_FAULT : 0);
    frame[0] = 0; /* ends any boot text, so that this frame survives it */
    put_byte(&out, VERSION);
    put_byte(&out, (uint8_t)content->site);
    put_word(&out, content->sequence);
    put_word(&out, (uint16_t)content->time_us);
    put_word(&out, (uint16_t)(content->time_us >> 16));
    put_byte(&out, (uint8_t)(content->cell_count << 4 | contents));
    for (int i = 0; content->imu && i < 6; i++) {
        put_word(&out, (uint16_t)(i < 3 ? content->imu->acc[i] : content->imu->gyr[i - 3]));
    }
    for (int cell = 0; cell < content->cell_count; cell++) {
        put_word(&out, content->cells[cell]);
    }
    put_word(&out, out.crc);
    put_byte(&out, 0);
    return out.length;
}
