#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint8_t *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END)) abort();
    uint8_t *bytes = malloc(*size = ftell(file));
    rewind(file);
    if (fread(bytes, 1, *size, file) != *size) abort();
    fclose(file);
    return bytes;
}
