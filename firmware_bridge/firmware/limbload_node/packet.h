/* The limbload packet, version 1. docs/firmware.md has the layout. */
#ifndef LIMBLOAD_PACKET_H
#define LIMBLOAD_PACKET_H

#include "lsm6dsox.h"

enum {
    PACKET_MOST_CELLS = 15,
    /* Header, IMU, cells and CRC, then the COBS code and a delimiter at each end. */
    PACKET_LONGEST_FRAME = 9 + 12 + 2 * PACKET_MOST_CELLS + 2 + 3,
};

typedef enum {
    SITE_UNSET, /* the host says where, with --port ROLE=DEVICE */
    SITE_LEFT_SHIN,
    SITE_RIGHT_SHIN,
    SITE_LEFT_INSOLE,
    SITE_RIGHT_INSOLE,
    SITE_WAIST,
} packet_site;

typedef struct {
    packet_site site;
    uint16_t sequence;
    uint32_t time_us;
    const imu_sample *imu; /* null if there is none */
    bool imu_fault;
    uint8_t cell_count;
    uint16_t cells[PACKET_MOST_CELLS]; /* 65536 is the supply voltage */
} packet;

/* Write the frame and return its length. */
uint8_t packet_frame(const packet *content, uint8_t frame[PACKET_LONGEST_FRAME]);

#endif
