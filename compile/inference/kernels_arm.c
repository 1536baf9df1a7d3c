#include "kernels.h"

#if defined(__aarch64__) || (defined(__arm__) && defined(__ARM_FP) && __ARM_ARCH >= 7)
#include <arm_neon.h>
#ifdef __linux__
#include <sys/auxv.h>
#endif

#ifdef __aarch64__
#define NEON

TILE int16x4_t requantise_4(int32x4_t sums, const double *factors) {
    float64x2_t low = vmulq_f64(vcvtq_f64_s64(vmovl_s32(vget_low_s32(sums))), vld1q_f64(factors));
    float64x2_t high = vmulq_f64(vcvtq_f64_s64(vmovl_high_s32(sums)), vld1q_f64(factors + 2));
    return vqmovn_s32(vqmovn_high_s64(vqmovn_s64(vcvtaq_s64_f64(low)), vcvtaq_s64_f64(high)));
}

TILE void store_block(const dense_layer *layer, int first, const int32x4_t sums[4],
                      int8_t *outputs) {
    int16x8_t zero_point = vdupq_n_s16((int16_t)layer->zero_point), halves[2];
    UNROLLED for (int i = 0; i < 2; i++) {
        const double *factors = layer->factors + first + 8 * i;
        halves[i] = vcombine_s16(requantise_4(sums[2 * i], factors),
                                 requantise_4(sums[2 * i + 1], factors + 4));
        halves[i] = vqaddq_s16(halves[i], zero_point);
    }
    int8x16_t bytes = vqmovn_high_s16(vqmovn_s16(halves[0]), halves[1]);
    bytes = vmaxq_s8(bytes, vdupq_n_s8((int8_t)layer->lowest));
    bytes = vminq_s8(bytes, vdupq_n_s8((int8_t)layer->highest));
    vst1q_s8(outputs + first, bytes);
}

#else
/* Debian builds for ARMv7 without NEON, so only these functions may use it. */
#define NEON __attribute__((target("fpu=neon")))

/* 32-bit NEON has no doubles. */
NEON TILE void store_block(const dense_layer *layer, int first, const int32x4_t sums[4],
                           int8_t *outputs) {
    int32_t scalars[BLOCK_UNITS];
    UNROLLED for (int i = 0; i < 4; i++) vst1q_s32(scalars + 4 * i, sums[i]);
    for (int i = 0; i < BLOCK_UNITS; i++)
        outputs[first + i] = requantise(layer, scalars[i], layer->factors[first + i]);
}

NEON TILE int32x4_t vpaddq_s32(int32x4_t a, int32x4_t b) {
    return vcombine_s32(vpadd_s32(vget_low_s32(a), vget_high_s32(a)),
                        vpadd_s32(vget_low_s32(b), vget_high_s32(b)));
}
#endif

/* Two products are added in 16 bits before they are widened. Only -128 × -128 twice overflows. */
NEON static void dense_neon(const dense_layer *layer, const row_batch *given) {
    row_batch batch = *given;
    if (layer->has_weight_minus_128) { /* TFLite's quantisers never emit one */
        dense_plain(layer, given);
        return;
    }
    for (int block = 0; block < layer->blocks; block++)
        for (int row = 0; row < batch.rows; row++) {
            const int8_t *tile = block_weights(layer, block), *values = from_row(batch, row).inputs;
            int32x4_t halves[8]; /* each holds two halves of the sums of two units */
            UNROLLED for (int i = 0; i < 8; i++) halves[i] = vdupq_n_s32(0);
            for (int group = 0; group < layer->groups; group += 2) {
                int32x2_t eight = vreinterpret_s32_s8(vld1_s8(values));
                int8x16_t even = vreinterpretq_s8_s32(vdupq_lane_s32(eight, 0));
                int8x16_t odd = vreinterpretq_s8_s32(vdupq_lane_s32(eight, 1));
                UNROLLED for (int i = 0; i < 4; i++) {
                    int8x16_t a = vld1q_s8(tile + 16 * i), b = vld1q_s8(tile + TILE_BYTES + 16 * i);
                    int16x8_t low = vmull_s8(vget_low_s8(a), vget_low_s8(even));
                    int16x8_t high = vmull_s8(vget_high_s8(a), vget_high_s8(even));
                    low = vmlal_s8(low, vget_low_s8(b), vget_low_s8(odd));
                    high = vmlal_s8(high, vget_high_s8(b), vget_high_s8(odd));
                    halves[2 * i] = vpadalq_s16(halves[2 * i], low);
                    halves[2 * i + 1] = vpadalq_s16(halves[2 * i + 1], high);
                }
                tile += 2 * TILE_BYTES;
                values += 2 * GROUP_INPUTS;
            }
            int first = block * BLOCK_UNITS;
            int32x4_t sums[4];
            UNROLLED for (int i = 0; i < 4; i++)
                sums[i] = vaddq_s32(vpaddq_s32(halves[2 * i], halves[2 * i + 1]),
                                    vld1q_s32(layer->starts + first + 4 * i));
            store_block(layer, first, sums, from_row(batch, row).outputs);
        }
}

/* Clang declares the dot-product intrinsics only for builds that may use them everywhere. */
#if defined(__aarch64__) && defined(__ARM_FEATURE_DOTPROD)
#define DOT
static bool has_dot_product(void) { return true; }
#elif defined(__aarch64__) && defined(__linux__) && !defined(__clang__)
#define DOT __attribute__((target("arch=armv8.2-a+dotprod")))
static bool has_dot_product(void) { return getauxval(AT_HWCAP) & HWCAP_ASIMDDP; }
#endif

#ifdef DOT
DOT TILE void dot_tile(const dense_layer *layer, int block, row_batch batch, const int rows) {
    const int8_t *tile = block_weights(layer, block);
    int first = block * BLOCK_UNITS;
    int32x4_t sums[4][4];
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < 4; i++)
            sums[row][i] = vld1q_s32(layer->starts + first + 4 * i);
    for (int group = 0; group < layer->groups; group += 2, tile += 2 * TILE_BYTES)
        UNROLLED for (int row = 0; row < rows; row++) {
            int8x8_t eight = vld1_s8(from_row(batch, row).inputs + group * GROUP_INPUTS);
            UNROLLED for (int i = 0; i < 4; i++) {
                int8x16_t a = vld1q_s8(tile + 16 * i), b = vld1q_s8(tile + TILE_BYTES + 16 * i);
                sums[row][i] = vdotq_lane_s32(sums[row][i], a, eight, 0);
                sums[row][i] = vdotq_lane_s32(sums[row][i], b, eight, 1);
            }
        }
    UNROLLED for (int row = 0; row < rows; row++)
        store_block(layer, first, sums[row], from_row(batch, row).outputs);
}

DOT static void dense_dot(const dense_layer *layer, const row_batch *given) {
    row_batch batch = *given;
    for (int block = 0; block < layer->blocks; block++) {
        int row = 0;
        for (; row + 4 <= batch.rows; row += 4) dot_tile(layer, block, from_row(batch, row), 4);
        for (; row < batch.rows; row++) dot_tile(layer, block, from_row(batch, row), 1);
    }
}
#endif

static bool has_neon(void) {
#if defined(__aarch64__) || defined(__ARM_NEON)
    return true;
#else
    return getauxval(AT_HWCAP) & HWCAP_ARM_NEON;
#endif
}

int arm_kernel_paths(kernel_path *paths) {
    int count = 0;
#ifdef DOT
    if (has_dot_product()) paths[count++] = (kernel_path){"neon-dot", dense_dot, 0};
#endif
    if (has_neon()) paths[count++] = (kernel_path){"neon", dense_neon, 0};
    return count;
}

#else

int arm_kernel_paths(kernel_path *paths __attribute__((unused))) { return 0; }

#endif
