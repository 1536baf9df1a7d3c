#include "lsm6dsox.h"

enum {
    FIRST_ADDRESS = 0x6A,
    LAST_ADDRESS = 0x6B,

    WHO_AM_I = 0x0F,
    CTRL1_XL = 0x10,
    CTRL2_G = 0x11,
    CTRL3_C = 0x12,
    CTRL9_XL = 0x18,
    STATUS_REG = 0x1E,
    OUTX_L_G = 0x22,

    IDENTITY = 0x6C,
    SOFTWARE_RESET = 0x01,
    AUTO_INCREMENT = 0x04,
    HOLD_WHILE_READ = 0x40,
    I3C_OFF = 0x02,
    RANGE_16_G = 1 << 2, /* the codes run 2, 16, 4, 8 g */
    RANGE_2000_DPS = 6 << 1,
    BOTH_READY = 0x03,
};

static bool get(const lsm6dsox *chip, uint8_t chip_register, uint8_t *value) {
    return chip->bus->read(chip->address, chip_register, value, 1);
}

static bool set(const lsm6dsox *chip, uint8_t chip_register, int value) {
    return chip->bus->write(chip->address, chip_register, (uint8_t)value);
}

static int16_t little_endian(const uint8_t *bytes) {
    return (int16_t)(bytes[0] | (uint16_t)bytes[1] << 8);
}

bool lsm6dsox_reset(lsm6dsox *chip, const i2c_bus *bus) {
    chip->bus = bus;
    for (chip->address = FIRST_ADDRESS; chip->address <= LAST_ADDRESS; chip->address++) {
        uint8_t identity;
        if (get(chip, WHO_AM_I, &identity) && identity == IDENTITY) {
            return set(chip, CTRL3_C, SOFTWARE_RESET);
        }
    }
    return false;
}

bool lsm6dsox_start(const lsm6dsox *chip, lsm6dsox_rate rate) {
    uint8_t control, interfaces;
    return get(chip, CTRL3_C, &control) && !(control & SOFTWARE_RESET) &&
           set(chip, CTRL3_C, HOLD_WHILE_READ | AUTO_INCREMENT) &&
           get(chip, CTRL9_XL, &interfaces) && set(chip, CTRL9_XL, interfaces | I3C_OFF) &&
           set(chip, CTRL1_XL, (int)rate << 4 | RANGE_16_G) &&
           set(chip, CTRL2_G, (int)rate << 4 | RANGE_2000_DPS);
}

bool lsm6dsox_read(const lsm6dsox *chip, imu_sample *sample) {
    uint8_t status, bytes[12];
    if (!get(chip, STATUS_REG, &status) || (status & BOTH_READY) != BOTH_READY ||
        !chip->bus->read(chip->address, OUTX_L_G, bytes, sizeof bytes)) {
        return false;
    }
    for (int axis = 0; axis < 3; axis++) {
        sample->gyr[axis] = little_endian(bytes + 2 * axis);
        sample->acc[axis] = little_endian(bytes + 6 + 2 * axis);
    }
    return true;
}
