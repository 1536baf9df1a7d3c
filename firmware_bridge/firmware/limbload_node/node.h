/* A sensor node: one LSM6DSOX and the cells of one insole, on one clock. */
#ifndef LIMBLOAD_NODE_H
#define LIMBLOAD_NODE_H

#include "packet.h"

/* All that the core needs from a board. */
typedef struct {
    i2c_bus bus;
    uint32_t (*micros)(void);
    uint16_t (*read_cell)(uint8_t cell); /* 65536 is the supply voltage */
    void (*send)(const uint8_t *bytes, uint8_t count);
} node_board;

typedef struct {
    packet_site site; /* an insole site has no IMU */
    lsm6dsox_rate rate;
    uint8_t cell_count;
} node_settings;

typedef enum { IMU_ABSENT, IMU_RESETTING, IMU_RUNNING } imu_state;

typedef struct {
    const node_board *board;
    node_settings settings;
    lsm6dsox chip;
    imu_state state;
    bool imu_fault;
    uint16_t sequence;
    uint32_t imu_heard_us;
    uint32_t sent_us;
} node;

void node_start(node *self, const node_board *board, node_settings settings);

/* Call as often as possible. Sends at most one packet. */
void node_poll(node *self);

#endif
