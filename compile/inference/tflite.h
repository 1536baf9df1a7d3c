/* Reads a .tflite file that is a chain of int8 FULLY_CONNECTED, TANH and LOGISTIC operators. */
#ifndef LIMBLOAD_TFLITE_H
#define LIMBLOAD_TFLITE_H

#include <stddef.h>
#include <stdint.h>

enum { TFLITE_MAX_LAYERS = 64, TFLITE_MAX_WIDTH = 16384, TFLITE_MAX_WEIGHTS = 1 << 26 };

typedef enum { TFLITE_OK, TFLITE_FOREIGN, TFLITE_DAMAGED, TFLITE_UNSUPPORTED } tflite_status;

/* The values are the schema's operator codes. */
typedef enum { TFLITE_DENSE = 9, TFLITE_LOGISTIC = 14, TFLITE_TANH = 28 } tflite_operator;

typedef struct {
    int width;
    float scale;
    int zero_point;
} tflite_tensor;

/* The pointers lead into the file, at any alignment. */
typedef struct {
    tflite_operator kind;
    tflite_tensor input, output;
    int lowest, highest;   /* the output's range, narrowed by a fused activation */
    const int8_t *weights; /* [output.width][input.width] */
    const uint8_t *bias;   /* or NULL */
    const uint8_t *weight_scales;
    int weight_scale_count;
} tflite_layer;

typedef struct {
    int layer_count;
    tflite_layer layers[TFLITE_MAX_LAYERS];
    char problem[160]; /* why reading failed, as a clause such as "it uses the operator ADD" */
} tflite_model;

tflite_status tflite_read(const uint8_t *bytes, size_t size, tflite_model *model);

/* Finds a metadata entry in any TFLite file. `*value` is NULL if there is none. */
tflite_status tflite_metadata(const uint8_t *bytes, size_t size, const char *name,
                              const uint8_t **value, size_t *length);

float tflite_weight_scale(const tflite_layer *layer, int unit);
int32_t tflite_bias(const tflite_layer *layer, int unit);

#endif
