/* fuzz_loader ROUNDS MODEL...: loads seeded mutations of each model, runs those that load on every
 * kernel path, and prints how many ended in each status. Exits with 1 if two paths disagree. */
#include <string.h>

#include "network.h"
#include "read_file.h"

enum { ROWS = 67 };

static uint32_t below(size_t limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)((state >> 33) % limit);
}

static void mutate(uint8_t *bytes, size_t size) {
    static const uint32_t EDGES[] = {0,          1,          0xffffffff, 0xfffffffc, 0x7fffffff,
                                     0x80000000, 0x7f800000, 0x7fc00000, 0x7f7fffff, 0x00800000};
    size_t at = below(size / 4) * 4;
    uint32_t word;
    memcpy(&word, bytes + at, 4);
    switch (below(5)) {
    case 0: word ^= 1u << below(32); break;
    case 1: word = EDGES[below(sizeof EDGES / sizeof *EDGES)]; break;
    case 2: word += below(33) - 16; break;
    case 3: word = (uint32_t)(size - at) - below(12); break; /* points at the file's last bytes */
    default: memcpy(&word, bytes + below(size / 4) * 4, 4);
    }
    memcpy(bytes + at, &word, 4);
}

static void run_every_path(const tflite_model *model) {
    size_t row_bytes = ROWS * model->layers[0].input.width;
    size_t result_bytes = ROWS * model->layers[model->layer_count - 1].output.width;
    int8_t *rows = malloc(row_bytes), *first = malloc(result_bytes), *other = malloc(result_bytes);
    for (size_t i = 0; i < row_bytes; i++) rows[i] = (int8_t)below(256);
    kernel_path paths[MAX_KERNEL_PATHS];
    for (int i = 0, count = kernel_paths(paths); i < count; i++) {
        network *net = network_create(model, paths[i]);
        network_run(net, rows, i ? other : first, ROWS);
        network_destroy(net);
        if (i && memcmp(first, other, result_bytes)) exit(1);
    }
    free(rows);
    free(first);
    free(other);
}

int main(int count, char **arguments) {
    int statuses[TFLITE_UNSUPPORTED + 1] = {0};
    for (int i = 2; i < count; i++) {
        size_t full_size;
        uint8_t *original = read_file(arguments[i], &full_size);
        for (int round = atoi(arguments[1]); round > 0; round--) {
            /* A block of just this size, so that the sanitizer sees a read one byte beyond it. */
            size_t size = below(10) ? full_size : below(full_size), length;
            uint8_t *bytes = memcpy(malloc(size), original, size);
            for (int edits = 1 + below(6); edits > 0 && size >= 4; edits--) mutate(bytes, size);
            const uint8_t *card;
            tflite_metadata(bytes, size, "limbload_card", &card, &length);
            if (card && (card < bytes || card + length > bytes + size)) return 1;
            tflite_model model;
            tflite_status status = tflite_read(bytes, size, &model);
            statuses[status]++;
            if (status == TFLITE_OK) run_every_path(&model);
            free(bytes);
        }
        free(original);
    }
    printf("%d %d %d %d\n", statuses[0], statuses[1], statuses[2], statuses[3]);
    return 0;
}
