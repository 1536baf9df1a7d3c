/* The firmware's core on the host, against a register-level model of the LSM6DSOX.
 *
 * Usage: chip_model MOTION ADDRESS RATE_CODE OFF_FROM_S OFF_UNTIL_S > PORT
 * MOTION holds 100 Hz rows of 10 doubles: m/s2 (3), rad/s (3), four cells as shares of the supply.
 * Time is simulated, and passes only while the core uses the bus, the ADC or its clock.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "node.h"

enum { COLUMNS = 10, CELLS = 4 };
static const double BYTE_S = 9 / 400e3, ADC_S = 112e-6, RESET_S = 2e-3, GYRO_WAKE_S = 0.07;
static const double CHIP_CLOCK = 1.006;
static const uint32_t FIRST_MICROS = 0xFFFFFFFFu - 3000000; /* wraps after 3 s */

static double (*motion)[COLUMNS];
static long rows;
static double now_s, off_from_s, off_until_s;
static double reset_until_s, next_sample_s, gyro_ready_s;
static uint8_t chip_address, registers[128];

static double signal_at(double time_s, int column) {
    long row = lround(fmin(floor(time_s * 100), (double)rows - 2));
    double share = time_s * 100 - (double)row;
    return motion[row][column] * (1 - share) + motion[row + 1][column] * share;
}

static void load_defaults(void) {
    memset(registers, 0, sizeof registers);
    registers[0x0F] = 0x6C;
    registers[0x12] = 0x04;
    registers[0x18] = 0xE0;
}

static void store(int at, double counts) {
    long clipped = lround(fmax(-32768, fmin(32767, counts)));
    registers[at] = (uint8_t)clipped;
    registers[at + 1] = (uint8_t)((unsigned long)clipped >> 8);
}

static void take_sample(double time_s) {
    static const double MG[] = {0.061, 0.488, 0.122, 0.244}, MDPS[] = {8.75, 17.5, 35, 70};
    int acc_code = registers[0x10] >> 2 & 3;
    double mg = acc_code == 1 && registers[0x17] & 2 ? MG[0] : MG[acc_code];
    double mdps = registers[0x11] & 2 ? 4.375 : MDPS[registers[0x11] >> 2 & 3];
    bool gyro_on = registers[0x11] >> 4 && time_s >= gyro_ready_s;
    for (int axis = 0; axis < 3; axis++) {
        store(0x28 + 2 * axis, signal_at(time_s, axis) / 9.80665e-3 / mg);
        if (gyro_on) {
            store(0x22 + 2 * axis, signal_at(time_s, 3 + axis) * 57295.78 / mdps);
        }
    }
    registers[0x1E] |= gyro_on ? 3 : 1;
}

/* Returns whether the chip has power. */
static bool pass(double seconds) {
    now_s += seconds;
    if (now_s >= off_from_s && now_s < off_until_s) {
        load_defaults();
        return false;
    }
    if (now_s >= reset_until_s) {
        registers[0x12] &= 0xFE;
    }
    int rate_code = registers[0x10] >> 4;
    while (rate_code && next_sample_s <= now_s) {
        take_sample(next_sample_s);
        next_sample_s += 1 / (6.5 * (1 << rate_code) * CHIP_CLOCK);
    }
    return true;
}

static bool bus_read(uint8_t address, uint8_t at, uint8_t *bytes, uint8_t count) {
    if (!pass(3 * BYTE_S) || address != chip_address) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        bytes[i] = registers[at];
        registers[0x1E] &= at == 0x23 ? 0xFD : at == 0x29 ? 0xFE : 0xFF;
        at = (at + (registers[0x12] >> 2 & 1)) & 0x7F;
        pass(BYTE_S);
    }
    return true;
}

static bool bus_write(uint8_t address, uint8_t at, uint8_t value) {
    if (!pass(3 * BYTE_S) || address != chip_address) {
        return false;
    }
    if (now_s < reset_until_s) {
        return true; /* acknowledged, and lost */
    }
    if (at == 0x12 && value & 1) {
        load_defaults();
        registers[0x12] |= 1;
        reset_until_s = now_s + RESET_S;
        return true;
    }
    if (at == 0x10) {
        next_sample_s = now_s + 0.01;
    }
    if (at == 0x11) {
        gyro_ready_s = now_s + GYRO_WAKE_S;
    }
    registers[at & 0x7F] = value;
    return true;
}

static uint32_t micros(void) {
    pass(20e-6);
    return FIRST_MICROS + (uint32_t)(now_s * 1e6);
}

static uint16_t read_cell(uint8_t cell) {
    pass(ADC_S);
    return (uint16_t)(lround(fmin(signal_at(now_s, 6 + cell) * 1024, 1023)) << 6);
}

static void send(const uint8_t *bytes, uint8_t count) { fwrite(bytes, 1, count, stdout); }

int main(int count, char **arguments) {
    FILE *file = count == 6 ? fopen(arguments[1], "rb") : NULL;
    if (!file) {
        return 2;
    }
    fseek(file, 0, SEEK_END);
    rows = ftell(file) / (long)sizeof *motion;
    rewind(file);
    motion = malloc((size_t)rows * sizeof *motion);
    rows = (long)fread(motion, sizeof *motion, (size_t)rows, file);
    fclose(file);
    chip_address = (uint8_t)atoi(arguments[2]);
    off_from_s = atof(arguments[4]);
    off_until_s = atof(arguments[5]);

    /* As a sketch that ran before might leave it: only a reset makes range code 1 mean 16 g. */
    load_defaults();
    registers[0x17] = 2;

    const node_board board = {{bus_read, bus_write}, micros, read_cell, send};
    node sensor;
    node_start(&sensor, &board, (node_settings){SITE_UNSET, (lsm6dsox_rate)atoi(arguments[3]), CELLS});
    while (now_s < (double)(rows - 1) / 100) {
        node_poll(&sensor);
    }
    free(motion);
    return 0;
}
