#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define VNNI __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")))

/* AVX2. Its 8-bit multiply-add saturates, so both sides are widened to 16 bits. */

AVX2 TILE __m128i requantise_4(const dense_layer *layer, __m128i sums, const double *factors) {
    __m256d value = _mm256_mul_pd(_mm256_cvtepi32_pd(sums), _mm256_loadu_pd(factors));
    value = _mm256_max_pd(value, _mm256_set1_pd(layer->lowest));
    value = _mm256_min_pd(value, _mm256_set1_pd(layer->highest));
    __m256d sign = _mm256_and_pd(value, _mm256_set1_pd(-0.0));
    __m256d half = _mm256_or_pd(sign, _mm256_set1_pd(JUST_UNDER_HALF));
    return _mm256_cvttpd_epi32(_mm256_add_pd(value, half));
}

AVX2 TILE void avx2_tile(const dense_layer *layer, int block, const int16_t *inputs,
                         int8_t *outputs, size_t stride, const int rows) {
    __m256i sums[3][4] = {0}; /* each holds two halves of the sums of four units */
    const int8_t *tile = block_weights(layer, block);
    for (int group = 0; group < layer->groups; group++, tile += TILE_BYTES) {
        __m256i values[3];
        UNROLLED for (int row = 0; row < rows; row++) {
            int64_t four;
            memcpy(&four, inputs + row * stride + group * GROUP_INPUTS, sizeof four);
            values[row] = _mm256_set1_epi64x(four);
        }
        UNROLLED for (int i = 0; i < 4; i++) {
            __m256i weights = _mm256_cvtepi8_epi16(_mm_load_si128((const __m128i *)tile + i));
            UNROLLED for (int row = 0; row < rows; row++)
                sums[row][i] =
                    _mm256_add_epi32(sums[row][i], _mm256_madd_epi16(weights, values[row]));
        }
    }
    int first = block * BLOCK_UNITS;
    UNROLLED for (int row = 0; row < rows; row++) {
        __m128i rounded[4];
        UNROLLED for (int i = 0; i < 4; i++) {
            __m128i sum = _mm_hadd_epi32(_mm256_castsi256_si128(sums[row][i]),
                                         _mm256_extracti128_si256(sums[row][i], 1));
            sum = _mm_add_epi32(sum, _mm_loadu_si128((const __m128i *)(layer->starts + first) + i));
            rounded[i] = requantise_4(layer, sum, layer->factors + first + 4 * i);
        }
        __m128i zero_point = _mm_set1_epi16((int16_t)layer->zero_point);
        __m128i low = _mm_add_epi16(_mm_packs_epi32(rounded[0], rounded[1]), zero_point);
        __m128i high = _mm_add_epi16(_mm_packs_epi32(rounded[2], rounded[3]), zero_point);
        _mm_storeu_si128((__m128i *)(outputs + row * stride + first), _mm_packs_epi16(low, high));
    }
}

AVX2 static void dense_avx2(const dense_layer *layer, int8_t *inputs, int8_t *outputs,
                            size_t stride, int rows) {
    int16_t wide[rows * stride];
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < layer->groups * GROUP_INPUTS; i += 16) {
            __m128i narrow = _mm_loadu_si128((const __m128i *)(inputs + row * stride + i));
            _mm256_storeu_si256((__m256i *)(wide + row * stride + i), _mm256_cvtepi8_epi16(narrow));
        }
    for (int block = 0; block < layer->blocks; block++) {
        int row = 0;
        for (; row + 3 <= rows; row += 3)
            avx2_tile(layer, block, wide + row * stride, outputs + row * stride, stride, 3);
        for (; row < rows; row++)
            avx2_tile(layer, block, wide + row * stride, outputs + row * stride, stride, 1);
    }
}

/* AVX-512 VNNI: one instruction multiplies a whole tile by four unsigned inputs. */

/* Setting the last bit pushes exact halves away from zero and moves nothing else across a half.
 * Adding 1.5 * 2^52 then rounds, and leaves the integer in the low half of each lane. */
VNNI TILE __m512i requantise_8(const dense_layer *layer, __m256i sums, const double *factors) {
    __m512d value = _mm512_mul_pd(_mm512_cvtepi32_pd(sums), _mm512_loadu_pd(factors));
    value = _mm512_max_pd(value, _mm512_set1_pd(layer->lowest));
    value = _mm512_min_pd(value, _mm512_set1_pd(layer->highest));
    value = _mm512_or_pd(value, _mm512_castsi512_pd(_mm512_set1_epi64(1)));
    return _mm512_castpd_si512(_mm512_add_pd(value, _mm512_set1_pd(0x1.8p52 + layer->zero_point)));
}

/* `rows` by `blocks` sums, each split into `chains` so that a small tile still fills the pipeline. */
VNNI TILE void vnni_tile(const dense_layer *layer, int block, const int8_t *inputs, int8_t *outputs,
                         size_t stride, const int rows, const int blocks, const int chains) {
    __m512i sums[6][4][2];
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < blocks; i++) {
            sums[row][i][0] = _mm512_loadu_si512(layer->starts + (block + i) * BLOCK_UNITS);
            sums[row][i][1] = _mm512_setzero_si512();
        }
    for (int group = 0; group < layer->groups; group += chains)
        UNROLLED for (int chain = 0; chain < chains; chain++) {
            __m512i weights[4];
            UNROLLED for (int i = 0; i < blocks; i++)
                weights[i] = _mm512_load_si512(block_weights(layer, block + i) +
                                               (size_t)(group + chain) * TILE_BYTES);
            UNROLLED for (int row = 0; row < rows; row++) {
                int32_t four;
                memcpy(&four, inputs + row * stride + (group + chain) * GROUP_INPUTS, sizeof four);
                __m512i values = _mm512_set1_epi32(four);
                /* With the intrinsic, GCC 12 copies every sum to another register on each pass. */
                UNROLLED for (int i = 0; i < blocks; i++)
                    __asm__("vpdpbusd %2, %1, %0"
                            : "+v"(sums[row][i][chain])
                            : "v"(values), "v"(weights[i]));
            }
        }
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < blocks; i++) {
            int first = (block + i) * BLOCK_UNITS;
            const double *factors = layer->factors + first;
            __m512i sum = sums[row][i][0];
            if (chains > 1) sum = _mm512_add_epi32(sum, sums[row][i][1]);
            __m512i low = requantise_8(layer, _mm512_castsi512_si256(sum), factors);
            __m512i high = requantise_8(layer, _mm512_extracti64x4_epi64(sum, 1), factors + 8);
            __m512i even =
                _mm512_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
            _mm_storeu_si128((__m128i *)(outputs + row * stride + first),
                             _mm512_cvtepi32_epi8(_mm512_permutex2var_epi32(low, even, high)));
        }
}

VNNI TILE void vnni_rows(const dense_layer *layer, const int8_t *inputs, int8_t *outputs,
                         size_t stride, const int rows, const int chains) {
    int block = 0;
    for (; block + 4 <= layer->blocks; block += 4)
        vnni_tile(layer, block, inputs, outputs, stride, rows, 4, chains);
    for (; block + 2 <= layer->blocks; block += 2)
        vnni_tile(layer, block, inputs, outputs, stride, rows, 2, chains);
    if (block < layer->blocks) vnni_tile(layer, block, inputs, outputs, stride, rows, 1, 2);
}

VNNI static void dense_vnni(const dense_layer *shared, int8_t *inputs, int8_t *outputs,
                            size_t stride, int rows) {
    const dense_layer copy = *shared, *layer = &copy; /* which stores of bytes cannot alias */
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < layer->groups * GROUP_INPUTS; i += 64) {
            __m512i *values = (__m512i *)(inputs + row * stride + i);
            *values = _mm512_xor_si512(*values, _mm512_set1_epi8(-128));
        }
    int row = 0;
    for (; row + 6 <= rows; row += 6)
        vnni_rows(layer, inputs + row * stride, outputs + row * stride, stride, 6, 1);
    for (; row < rows; row++)
        vnni_rows(layer, inputs + row * stride, outputs + row * stride, stride, 1, 2);
}

int x86_kernel_paths(kernel_path *paths) {
    int count = 0;
    if (__builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        paths[count++] = (kernel_path){"avx512-vnni", dense_vnni, 128};
    if (__builtin_cpu_supports("avx2")) paths[count++] = (kernel_path){"avx2", dense_avx2, 0};
    return count;
}

#else

int x86_kernel_paths(kernel_path *paths __attribute__((unused))) { return 0; }

#endif
