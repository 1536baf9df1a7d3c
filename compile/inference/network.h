/* A model repacked for one kernel path. Running it allocates nothing and changes nothing in it. */
#ifndef LIMBLOAD_NETWORK_H
#define LIMBLOAD_NETWORK_H

#include "kernels.h"
#include "tflite.h"

typedef struct network network;

/* Copies what it needs from the model's file. NULL if memory runs out. */
network *network_create(const tflite_model *model, kernel_path path);
void network_destroy(network *self);
void network_run(const network *self, const int8_t *rows, int8_t *results, size_t count);

#endif
