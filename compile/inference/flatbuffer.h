/* A reader of untrusted FlatBuffers.
 *
 * Every read is checked. One that leaves the buffer yields zero and sets `damaged`, so callers
 * can read on and test that flag once. Position 0 stands for an absent table.
 */
#ifndef LIMBLOAD_FLATBUFFER_H
#define LIMBLOAD_FLATBUFFER_H

#include <stdbool.h>
#include <stdint.h>

typedef uint64_t fb_position; /* wide enough that sums of 32-bit offsets cannot wrap */

typedef struct {
    const uint8_t *bytes;
    fb_position size;
    bool damaged;
} flatbuffer;

typedef struct {
    fb_position start;
    uint32_t count;
} fb_vector;

static inline bool fb_holds(flatbuffer *file, fb_position at, uint64_t length) {
    if (at <= file->size && length <= file->size - at) return true;
    file->damaged = true;
    return false;
}

static inline uint64_t little_endian(const uint8_t *bytes, int width) {
    uint64_t value = 0;
    for (int i = 0; i < width; i++) value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

static inline uint64_t fb_read(flatbuffer *file, fb_position at, int width) {
    return fb_holds(file, at, width) ? little_endian(file->bytes + at, width) : 0;
}

static inline fb_position fb_follow(flatbuffer *file, fb_position at) {
    return at + fb_read(file, at, 4);
}

static inline fb_position fb_field(flatbuffer *file, fb_position table, int field) {
    if (!table) return 0;
    fb_position layout = table - (int32_t)fb_read(file, table, 4);
    fb_position slot = 4 + 2 * field;
    if (!fb_holds(file, table, fb_read(file, layout + 2, 2))) return 0;
    if (slot + 2 > fb_read(file, layout, 2)) return 0;
    fb_position offset = fb_read(file, layout + slot, 2);
    return offset ? table + offset : 0;
}

/* A scalar field whose default is zero. */
static inline uint64_t fb_scalar(flatbuffer *file, fb_position table, int field, int width) {
    fb_position at = fb_field(file, table, field);
    return at ? fb_read(file, at, width) : 0;
}

static inline fb_position fb_table(flatbuffer *file, fb_position table, int field) {
    fb_position at = fb_field(file, table, field);
    return at ? fb_follow(file, at) : 0;
}

/* A vector or string that lies wholly within the buffer, or else an empty one. */
static inline fb_vector fb_items(flatbuffer *file, fb_position table, int field, int width) {
    fb_position at = fb_table(file, table, field);
    uint64_t count = at ? fb_read(file, at, 4) : 0;
    if (!count || !fb_holds(file, at + 4, count * width)) return (fb_vector){0, 0};
    return (fb_vector){at + 4, (uint32_t)count};
}

static inline uint64_t fb_item(flatbuffer *file, fb_vector items, uint32_t index, int width) {
    if (index < items.count) return fb_read(file, items.start + (fb_position)index * width, width);
    file->damaged = true;
    return 0;
}

static inline fb_position fb_table_item(flatbuffer *file, fb_vector tables, uint32_t index) {
    if (index < tables.count) return fb_follow(file, tables.start + (fb_position)index * 4);
    file->damaged = true;
    return 0;
}

#endif
