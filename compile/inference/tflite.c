#include "tflite.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "flatbuffer.h"

/* Field numbers and constants of the TFLite schema, version 3. */
enum { MODEL_VERSION, MODEL_CODES, MODEL_GRAPHS, MODEL_BUFFERS = 4, MODEL_METADATA = 6 };
enum { CODE_SHORT, CODE_LONG = 3 };
enum { GRAPH_TENSORS, GRAPH_INPUTS, GRAPH_OUTPUTS, GRAPH_OPERATORS };
enum { TENSOR_SHAPE, TENSOR_TYPE, TENSOR_BUFFER, TENSOR_QUANTISATION = 4, TENSOR_SPARSITY = 6 };
enum { QUANTISATION_SCALES = 2, QUANTISATION_ZERO_POINTS, QUANTISATION_AXIS = 6 };
enum { OPERATOR_CODE, OPERATOR_INPUTS, OPERATOR_OUTPUTS, OPERATOR_OPTIONS_TYPE, OPERATOR_OPTIONS };
enum { DENSE_ACTIVATION, DENSE_WEIGHTS_FORMAT };
enum { BUFFER_DATA, BUFFER_OFFSET, BUFFER_SIZE };
enum { METADATA_NAME, METADATA_BUFFER };
enum { TYPE_INT32 = 2, TYPE_INT8 = 9 };
enum { FUSED_NONE, FUSED_RELU, FUSED_RELU6 = 3 };
enum { SCHEMA_VERSION = 3, OPTIONS_DENSE = 8 };
#define NO_TENSOR UINT32_MAX

static const char *const OPERATOR_NAMES[] = {
    [0] = "ADD",        [1] = "AVERAGE_POOL_2D",
    [2] = "CONCATENATION", [3] = "CONV_2D",
    [4] = "DEPTHWISE_CONV_2D", [6] = "DEQUANTIZE",
    [16] = "LSTM",      [17] = "MAX_POOL_2D",
    [18] = "MUL",       [19] = "RELU",
    [22] = "RESHAPE",   [25] = "SOFTMAX",
    [32] = "CUSTOM",    [39] = "TRANSPOSE",
    [40] = "MEAN",      [44] = "UNIDIRECTIONAL_SEQUENCE_LSTM",
    [70] = "EXPAND_DIMS", [77] = "SHAPE",
    [98] = "LEAKY_RELU", [114] = "QUANTIZE",
};

typedef struct {
    flatbuffer file;
    fb_position root;
    fb_vector buffers, tensors;
    tflite_model *model;
    tflite_status status;
} reader;

/* Records the problem and returns false. A read out of bounds explains any later complaint. */
static bool fail(reader *self, tflite_status status, const char *format, ...) {
    if (self->file.damaged) {
        status = TFLITE_DAMAGED;
        format = "it is cut short, or points outside itself";
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->model->problem, sizeof self->model->problem, format, arguments);
    va_end(arguments);
    self->status = status;
    return false;
}

static float float_at(const uint8_t *bytes) {
    uint32_t bits = (uint32_t)little_endian(bytes, 4);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static bool is_scale(float scale) { return isnormal(scale) && scale > 0; }

static bool open_file(reader *self, const uint8_t *bytes, size_t size) {
    *self = (reader){.file = {bytes, size, false}};
    if (size < 8 || memcmp(bytes + 4, "TFL3", 4)) return false;
    self->root = fb_follow(&self->file, 0);
    self->buffers = fb_items(&self->file, self->root, MODEL_BUFFERS, 4);
    return true;
}

static fb_vector buffer_bytes(reader *self, uint32_t index) {
    flatbuffer *file = &self->file;
    fb_position buffer = fb_table_item(file, self->buffers, index);
    fb_position offset = fb_scalar(file, buffer, BUFFER_OFFSET, 8);
    if (offset <= 1) return fb_items(file, buffer, BUFFER_DATA, 1);
    /* Some converters append the data to the flatbuffer. */
    uint32_t size = (uint32_t)fb_scalar(file, buffer, BUFFER_SIZE, 8);
    return fb_holds(file, offset, size) ? (fb_vector){offset, size} : (fb_vector){0, 0};
}

static bool read_activations(reader *self, uint32_t index, tflite_tensor *result) {
    flatbuffer *file = &self->file;
    fb_position tensor = fb_table_item(file, self->tensors, index);
    if (fb_scalar(file, tensor, TENSOR_TYPE, 1) != TYPE_INT8)
        return fail(self, TFLITE_UNSUPPORTED, "it is not int8 from input to output");
    fb_vector shape = fb_items(file, tensor, TENSOR_SHAPE, 4);
    int64_t width = 1;
    for (uint32_t axis = 0; axis < shape.count; axis++) {
        width *= (int32_t)fb_item(file, shape, axis, 4);
        if (width < 1) return fail(self, TFLITE_DAMAGED, "tensor %u is empty", index);
        if (width > TFLITE_MAX_WIDTH)
            return fail(self, TFLITE_UNSUPPORTED, "a layer is wider than %d", TFLITE_MAX_WIDTH);
    }
    fb_position quantisation = fb_table(file, tensor, TENSOR_QUANTISATION);
    fb_vector scales = fb_items(file, quantisation, QUANTISATION_SCALES, 4);
    fb_vector zero_points = fb_items(file, quantisation, QUANTISATION_ZERO_POINTS, 8);
    if (scales.count != 1 || zero_points.count != 1)
        return fail(self, TFLITE_DAMAGED, "tensor %u lacks its scale or zero point", index);
    float scale = float_at(file->bytes + scales.start);
    int64_t zero_point = (int64_t)fb_item(file, zero_points, 0, 8);
    if (!is_scale(scale) || zero_point < INT8_MIN || zero_point > INT8_MAX)
        return fail(self, TFLITE_DAMAGED, "tensor %u has an impossible scale or zero point", index);
    *result = (tflite_tensor){(int)width, scale, (int)zero_point};
    return true;
}

/* The data of a constant tensor, or NULL after a failure. */
static const uint8_t *read_constant(reader *self, fb_position tensor, unsigned type, int size) {
    flatbuffer *file = &self->file;
    fb_vector data = buffer_bytes(self, (uint32_t)fb_scalar(file, tensor, TENSOR_BUFFER, 4));
    if (fb_scalar(file, tensor, TENSOR_TYPE, 1) != type || fb_field(file, tensor, TENSOR_SPARSITY))
        fail(self, TFLITE_UNSUPPORTED, "its weights are not dense int8 with int32 biases");
    else if (data.count != (uint32_t)size)
        fail(self, TFLITE_DAMAGED, "a constant holds %u bytes in place of %d", data.count, size);
    else
        return file->bytes + data.start;
    return NULL;
}

static bool read_weights(reader *self, fb_position tensor, tflite_layer *layer) {
    flatbuffer *file = &self->file;
    uint32_t units = layer->output.width, inputs = layer->input.width;
    fb_vector shape = fb_items(file, tensor, TENSOR_SHAPE, 4);
    if (shape.count != 2) return fail(self, TFLITE_DAMAGED, "a layer's weights are not a matrix");
    uint64_t rows = fb_item(file, shape, 0, 4), columns = fb_item(file, shape, 1, 4);
    if (rows != units || columns != inputs)
        return rows * inputs == columns * units
                   ? fail(self, TFLITE_UNSUPPORTED, "a layer takes several rows at a time")
                   : fail(self, TFLITE_DAMAGED, "a layer's weights do not fit its width");
    layer->weights = (const int8_t *)read_constant(self, tensor, TYPE_INT8, units * inputs);
    if (!layer->weights) return false;

    fb_position quantisation = fb_table(file, tensor, TENSOR_QUANTISATION);
    fb_vector scales = fb_items(file, quantisation, QUANTISATION_SCALES, 4);
    fb_vector zero_points = fb_items(file, quantisation, QUANTISATION_ZERO_POINTS, 8);
    bool by_unit = scales.count == units && !fb_scalar(file, quantisation, QUANTISATION_AXIS, 4);
    if (scales.count != 1 && !by_unit)
        return fail(self, TFLITE_DAMAGED, "a layer of %u units has %u scales", units, scales.count);
    layer->weight_scales = file->bytes + scales.start;
    layer->weight_scale_count = (int)scales.count;
    for (uint32_t unit = 0; unit < scales.count; unit++) {
        float scale = tflite_weight_scale(layer, unit);
        if (!isfinite(scale) || scale < 0)
            return fail(self, TFLITE_DAMAGED, "a layer's weights have an impossible scale");
        if (unit < zero_points.count && fb_item(file, zero_points, unit, 8))
            return fail(self, TFLITE_UNSUPPORTED, "its weights have a zero point other than 0");
    }
    return true;
}

static bool read_dense(reader *self, fb_position step, tflite_layer *layer) {
    flatbuffer *file = &self->file;
    fb_vector inputs = fb_items(file, step, OPERATOR_INPUTS, 4);
    uint32_t weights = (uint32_t)fb_item(file, inputs, 1, 4);
    uint32_t bias = inputs.count > 2 ? (uint32_t)fb_item(file, inputs, 2, 4) : NO_TENSOR;
    if (!read_weights(self, fb_table_item(file, self->tensors, weights), layer)) return false;
    if (bias != NO_TENSOR) {
        fb_position tensor = fb_table_item(file, self->tensors, bias);
        layer->bias = read_constant(self, tensor, TYPE_INT32, 4 * layer->output.width);
        if (!layer->bias) return false;
    }

    bool has_options = fb_scalar(file, step, OPERATOR_OPTIONS_TYPE, 1) == OPTIONS_DENSE;
    fb_position options = has_options ? fb_table(file, step, OPERATOR_OPTIONS) : 0;
    if (fb_scalar(file, options, DENSE_WEIGHTS_FORMAT, 1))
        return fail(self, TFLITE_UNSUPPORTED, "its weights are stored shuffled");
    uint64_t fused = fb_scalar(file, options, DENSE_ACTIVATION, 1);
    if (fused != FUSED_NONE && fused != FUSED_RELU && fused != FUSED_RELU6)
        return fail(self, TFLITE_UNSUPPORTED, "it fuses an activation other than RELU or RELU6");
    if (fused != FUSED_NONE) layer->lowest = layer->output.zero_point;
    if (fused == FUSED_RELU6)
        layer->highest = (int)fminf(INT8_MAX, layer->lowest + roundf(6 / layer->output.scale));
    return true;
}

static bool read_operator(reader *self, fb_position step, tflite_operator *kind) {
    flatbuffer *file = &self->file;
    fb_vector codes = fb_items(file, self->root, MODEL_CODES, 4);
    uint32_t index = (uint32_t)fb_scalar(file, step, OPERATOR_CODE, 4);
    fb_position entry = fb_table_item(file, codes, index);
    uint32_t code = (uint32_t)fb_scalar(file, entry, CODE_LONG, 4);
    if (!code) code = (uint32_t)fb_scalar(file, entry, CODE_SHORT, 1); /* older files */
    if (code == TFLITE_DENSE || code == TFLITE_LOGISTIC || code == TFLITE_TANH) {
        *kind = (tflite_operator)code;
        return true;
    }
    if (code < sizeof OPERATOR_NAMES / sizeof *OPERATOR_NAMES && OPERATOR_NAMES[code])
        return fail(self, TFLITE_UNSUPPORTED, "it uses the operator %s", OPERATOR_NAMES[code]);
    return fail(self, TFLITE_UNSUPPORTED, "it uses the operator with code %u", code);
}

/* Reads the operator that consumes tensor `*current`, and moves `*current` on to its output. */
static bool read_layer(reader *self, fb_position step, uint32_t *current, tflite_layer *layer) {
    flatbuffer *file = &self->file;
    *layer = (tflite_layer){.lowest = INT8_MIN, .highest = INT8_MAX};
    if (!read_operator(self, step, &layer->kind)) return false;
    if (fb_item(file, fb_items(file, step, OPERATOR_INPUTS, 4), 0, 4) != *current)
        return fail(self, TFLITE_UNSUPPORTED, "its layers do not form one chain");
    if (!read_activations(self, *current, &layer->input)) return false;
    *current = (uint32_t)fb_item(file, fb_items(file, step, OPERATOR_OUTPUTS, 4), 0, 4);
    if (!read_activations(self, *current, &layer->output)) return false;
    if (layer->kind == TFLITE_DENSE) return read_dense(self, step, layer);
    return layer->input.width == layer->output.width ||
           fail(self, TFLITE_DAMAGED, "an activation changes the width of its layer");
}

static bool read_graph(reader *self) {
    flatbuffer *file = &self->file;
    if (fb_scalar(file, self->root, MODEL_VERSION, 4) != SCHEMA_VERSION)
        return fail(self, TFLITE_DAMAGED, "its schema version is not %d", SCHEMA_VERSION);
    fb_position graph = fb_table_item(file, fb_items(file, self->root, MODEL_GRAPHS, 4), 0);
    self->tensors = fb_items(file, graph, GRAPH_TENSORS, 4);
    fb_vector inputs = fb_items(file, graph, GRAPH_INPUTS, 4);
    fb_vector outputs = fb_items(file, graph, GRAPH_OUTPUTS, 4);
    fb_vector steps = fb_items(file, graph, GRAPH_OPERATORS, 4);
    if (inputs.count != 1 || outputs.count != 1)
        return fail(self, TFLITE_UNSUPPORTED, "it does not have exactly one input and one output");
    if (steps.count < 1 || steps.count > TFLITE_MAX_LAYERS)
        return fail(self, TFLITE_UNSUPPORTED, "it has %u operators, not 1 to %d", steps.count,
                    TFLITE_MAX_LAYERS);

    uint32_t current = (uint32_t)fb_item(file, inputs, 0, 4);
    int weight_count = 0;
    for (uint32_t i = 0; i < steps.count; i++) {
        tflite_layer *layer = &self->model->layers[i];
        if (!read_layer(self, fb_table_item(file, steps, i), &current, layer)) return false;
        if (layer->weights) weight_count += layer->input.width * layer->output.width;
        if (weight_count > TFLITE_MAX_WEIGHTS)
            return fail(self, TFLITE_UNSUPPORTED, "it has over %d weights", TFLITE_MAX_WEIGHTS);
    }
    if (current != fb_item(file, outputs, 0, 4) || file->damaged)
        return fail(self, TFLITE_UNSUPPORTED, "its output is not that of its last layer");
    self->model->layer_count = (int)steps.count;
    return true;
}

tflite_status tflite_read(const uint8_t *bytes, size_t size, tflite_model *model) {
    reader self;
    model->layer_count = 0;
    model->problem[0] = '\0';
    if (!open_file(&self, bytes, size)) return TFLITE_FOREIGN;
    self.model = model;
    return read_graph(&self) ? TFLITE_OK : self.status;
}

tflite_status tflite_metadata(const uint8_t *bytes, size_t size, const char *name,
                              const uint8_t **value, size_t *length) {
    reader self;
    flatbuffer *file = &self.file;
    *value = NULL;
    *length = 0;
    if (!open_file(&self, bytes, size)) return TFLITE_FOREIGN;
    fb_vector entries = fb_items(file, self.root, MODEL_METADATA, 4);
    for (uint32_t i = 0; i < entries.count && !*value && !file->damaged; i++) {
        fb_position entry = fb_table_item(file, entries, i);
        fb_vector key = fb_items(file, entry, METADATA_NAME, 1);
        if (key.count != strlen(name) || memcmp(bytes + key.start, name, key.count)) continue;
        fb_vector data = buffer_bytes(&self, (uint32_t)fb_scalar(file, entry, METADATA_BUFFER, 4));
        *value = bytes + data.start;
        *length = data.count;
    }
    return file->damaged ? TFLITE_DAMAGED : TFLITE_OK;
}

float tflite_weight_scale(const tflite_layer *layer, int unit) {
    return float_at(layer->weight_scales + (layer->weight_scale_count > 1 ? 4 * unit : 0));
}

int32_t tflite_bias(const tflite_layer *layer, int unit) {
    return layer->bias ? (int32_t)little_endian(layer->bias + 4 * unit, 4) : 0;
}
