/* Driver for the ST LSM6DSOX at +-16 g and +-2000 deg/s. No call waits. */
#ifndef LIMBLOAD_LSM6DSOX_H
#define LIMBLOAD_LSM6DSOX_H

#include <stdbool.h>
#include <stdint.h>

/* Each returns false if the device at `address` does not answer. */
typedef struct {
    bool (*read)(uint8_t address, uint8_t first_register, uint8_t *bytes, uint8_t count);
    bool (*write)(uint8_t address, uint8_t chip_register, uint8_t value);
} i2c_bus;

typedef enum { LSM6DSOX_104_HZ = 4, LSM6DSOX_208_HZ = 5 } lsm6dsox_rate;

typedef struct {
    const i2c_bus *bus;
    uint8_t address;
} lsm6dsox;

/* Counts of 0.488 mg and of 70 mdeg/s. */
typedef struct {
    int16_t acc[3];
    int16_t gyr[3];
} imu_sample;

/* Find the chip at either of its addresses and start a reset. */
bool lsm6dsox_reset(lsm6dsox *chip, const i2c_bus *bus);

/* Start sampling. False while the reset is still under way. */
bool lsm6dsox_start(const lsm6dsox *chip, lsm6dsox_rate rate);

/* False if there is no new sample. */
bool lsm6dsox_read(const lsm6dsox *chip, imu_sample *sample);

#endif
