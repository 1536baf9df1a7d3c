/* run_models MODEL ROWS [MODEL ROWS]...: prints "PATH HEX" for each model and kernel path. */
#include "network.h"
#include "read_file.h"

int main(int count, char **arguments) {
    kernel_path paths[MAX_KERNEL_PATHS];
    int path_count = kernel_paths(paths);
    for (int i = 1; i + 1 < count; i += 2) {
        size_t size, row_bytes;
        uint8_t *content = read_file(arguments[i], &size);
        int8_t *rows = (int8_t *)read_file(arguments[i + 1], &row_bytes);
        tflite_model model;
        if (tflite_read(content, size, &model)) return 1;
        size_t row_count = row_bytes / model.layers[0].input.width;
        size_t result_bytes = row_count * model.layers[model.layer_count - 1].output.width;
        for (int path = 0; path < path_count; path++) {
            int8_t *results = calloc(result_bytes, 1);
            network *net = network_create(&model, paths[path]);
            network_run(net, rows, results, row_count);
            printf("%s ", paths[path].name);
            for (size_t j = 0; j < result_bytes; j++) printf("%02x", (uint8_t)results[j]);
            printf("\n");
            network_destroy(net);
            free(results);
        }
        free(content);
        free(rows);
    }
    return 0;
}
