#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define VNNI __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")))

/* AVX2. Its 8-bit multiply-add saturates, so both sides are widened to 16 bits. */

AVX2 TILE __m128i requantise_4(const dense_layer *layer, __m128i sums, const double *factors) {
    __m256d value = _mm256_mul_pd(_mm256_cvtepi32_pd(sums), _mm256_loadu_pd(factors));
    value = _mm256_max_pd(value, _mm256_set1_pd(layer->lowest - layer->zero_point));
    value = _mm256_min_pd(value, _mm256_set1_pd(layer->highest - layer->zero_point));
    __m256d sign = _mm256_and_pd(value, _mm256_set1_pd(-0.0));
    __m256d half = _mm256_or_pd(sign, _mm256_set1_pd(JUST_UNDER_HALF));
    return _mm256_cvttpd_epi32(_mm256_add_pd(value, half));
}

AVX2 TILE void avx2_tile(const dense_layer *layer, int block, row_batch batch, const int rows) {
    __m256i sums[3][4] = {0}; /* each holds two halves of the sums of four units */
    const int8_t *tile = block_weights(layer, block);
    for (int group = 0; group < layer->groups; group++, tile += TILE_BYTES) {
        __m256i values[3];
        UNROLLED for (int row = 0; row < rows; row++) {
            int64_t four;
            memcpy(&four, from_row(batch, row).inputs + group * sizeof four, sizeof four);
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
        _mm_storeu_si128((__m128i *)(from_row(batch, row).outputs + first),
                         _mm_packs_epi16(low, high));
    }
}

AVX2 static void dense_avx2(const dense_layer *shared, const row_batch *given) {
    const dense_layer copy = *shared, *layer = &copy; /* which stores of bytes cannot alias */
    row_batch batch = *given;
    int vectors = (layer->groups * GROUP_INPUTS + 15) / 16;
    __m256i wide[batch.rows * vectors];
    for (int row = 0; row < batch.rows; row++)
        for (int i = 0; i < vectors; i++) {
            const __m128i *narrow = (const __m128i *)(from_row(batch, row).inputs + 16 * i);
            wide[row * vectors + i] = _mm256_cvtepi8_epi16(_mm_loadu_si128(narrow));
        }
    batch.inputs = (const int8_t *)wide;
    batch.input_stride = vectors * sizeof *wide;
    for (int block = 0; block < layer->blocks; block++) {
        int row = 0;
        for (; row + 3 <= batch.rows; row += 3) avx2_tile(layer, block, from_row(batch, row), 3);
        for (; row < batch.rows; row++) avx2_tile(layer, block, from_row(batch, row), 1);
    }
}

/* AVX-512 VNNI: one instruction multiplies a whole tile by four unsigned inputs. */

enum { VNNI_ROWS = 10, VNNI_BLOCKS = 4 };
#define ROUNDER 0x1.8p23f /* adding it rounds a float, and leaves the integer in the low bits */

VNNI TILE void vnni_group(const dense_layer *layer, int block, const int blocks, row_batch batch,
                          const int rows, int group, __m512i sums[][VNNI_BLOCKS]) {
    __m512i weights[VNNI_BLOCKS];
    UNROLLED for (int i = 0; i < blocks; i++)
        weights[i] = _mm512_load_si512((const __m512i *)block_weights(layer, block + i) + group);
    UNROLLED for (int row = 0; row < rows; row++) {
        int32_t four;
        memcpy(&four, from_row(batch, row).inputs + (size_t)group * sizeof four, sizeof four);
        __m512i values = _mm512_set1_epi32(four);
        /* With the intrinsic, GCC 12 copies every sum to another register on each pass. */
        UNROLLED for (int i = 0; i < blocks; i++)
            __asm__("vpdpbusd %2, %1, %0" : "+v"(sums[row][i]) : "v"(values), "v"(weights[i]));
    }
}

/* A small tile is summed in two chains, to hide the instruction's latency. */
VNNI TILE void vnni_sum(const dense_layer *layer, int block, const int blocks, row_batch batch,
                        const int rows, __m512i sums[][VNNI_BLOCKS]) {
    __m512i odd[VNNI_ROWS][VNNI_BLOCKS];
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < blocks; i++) {
            sums[row][i] = _mm512_load_si512(layer->starts + (block + i) * BLOCK_UNITS);
            odd[row][i] = _mm512_setzero_si512();
        }
    for (int group = 0; group < layer->groups; group += 2) {
        vnni_group(layer, block, blocks, batch, rows, group, sums);
        vnni_group(layer, block, blocks, batch, rows, group + 1, rows * blocks < 8 ? odd : sums);
    }
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < blocks; i++)
            sums[row][i] = _mm512_add_epi32(sums[row][i], odd[row][i]);
}

/* Values stay unsigned on their way to another dense layer. */
TILE int8_t flip(const dense_layer *layer) { return layer->precedes_dense ? INT8_MIN : 0; }

/* Clamps one row's results and narrows them to bytes. */
VNNI TILE void vnni_store(const dense_layer *layer, int block, const int blocks,
                          const __m512i *results, int8_t *outputs) {
    __m512i front = _mm512_packs_epi32(results[0], results[1 % blocks]);
    __m512i back = _mm512_packs_epi32(results[2 % blocks], results[3 % blocks]);
    __m512i bytes = _mm512_packs_epi16(front, back);
    bytes = _mm512_max_epi8(bytes, _mm512_set1_epi8((char)layer->lowest));
    bytes = _mm512_min_epi8(bytes, _mm512_set1_epi8((char)layer->highest));
    bytes ^= _mm512_set1_epi8(flip(layer));
    __m512i order = _mm512_setr_epi32(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    bytes = _mm512_permutexvar_epi32(order, bytes);
    outputs += block * BLOCK_UNITS;
    if (blocks > 2) /* a block too many is harmless, as rows are whole cache lines */
        _mm512_storeu_si512(outputs, bytes);
    else
        _mm256_storeu_si256((__m256i *)outputs, _mm512_castsi512_si256(bytes));
}

/* Floats take half the work of doubles. If a factor just too small and one just too large round
 * alike, the result is exact. Returns false if they did not, as for about one sum in 100 000. */
VNNI TILE bool vnni_tile(const dense_layer *layer, int block, const int blocks, row_batch batch,
                         const int rows) {
    __m512i sums[VNNI_ROWS][VNNI_BLOCKS], doubt = _mm512_setzero_si512();
    vnni_sum(layer, block, blocks, batch, rows, sums);
    __m512 rounder = _mm512_set1_ps(ROUNDER + layer->zero_point);
    UNROLLED for (int row = 0; row < rows; row++) {
        __m512i results[VNNI_BLOCKS];
        UNROLLED for (int i = 0; i < blocks; i++) {
            __m512 sum = _mm512_cvtepi32_ps(sums[row][i]);
            __m512 below = _mm512_load_ps(layer->factors_below + (block + i) * BLOCK_UNITS);
            __m512 above = _mm512_load_ps(layer->factors_above + (block + i) * BLOCK_UNITS);
            __m512i low = (__m512i)_mm512_fmadd_ps(sum, below, rounder);
            __m512i high = (__m512i)_mm512_fmadd_ps(sum, above, rounder);
            doubt = _mm512_ternarylogic_epi32(doubt, low, high, 0xf6); /* doubt | (low ^ high) */
            results[i] = _mm512_sub_epi32(low, (__m512i)_mm512_set1_ps(ROUNDER));
        }
        vnni_store(layer, block, blocks, results, from_row(batch, row).outputs);
    }
    return !_mm512_test_epi32_mask(doubt, doubt);
}

VNNI __attribute__((noinline)) static void vnni_exact_row(const dense_layer *layer, int block,
                                                          int blocks, row_batch row) {
    for (int end = block + blocks; block < end; block++) {
        __m512i sums[1][VNNI_BLOCKS];
        int32_t units[BLOCK_UNITS];
        vnni_sum(layer, block, 1, row, 1, sums);
        _mm512_storeu_si512(units, sums[0][0]);
        for (int i = 0, unit = block * BLOCK_UNITS; i < BLOCK_UNITS; i++, unit++)
            row.outputs[unit] = requantise(layer, units[i], layer->factors[unit]) ^ flip(layer);
    }
}

VNNI TILE void vnni_blocks(const dense_layer *layer, int block, const int blocks, row_batch batch) {
    const dense_layer copy = *layer; /* which stores of bytes cannot alias */
    const int rows = blocks > 2 ? 6 : VNNI_ROWS; /* a narrow tile has registers to be taller */
    for (int first = 0; first < batch.rows; first += rows) {
        bool full = first + rows <= batch.rows;
        if (full && vnni_tile(&copy, block, blocks, from_row(batch, first), rows)) continue;
        for (int row = first; row < (full ? first + rows : batch.rows); row++)
            if (!vnni_tile(&copy, block, blocks, from_row(batch, row), 1))
                vnni_exact_row(layer, block, blocks, from_row(batch, row));
    }
}

VNNI static void dense_vnni(const dense_layer *layer, const row_batch *given) {
    row_batch batch = *given;
    int vectors = (layer->groups * GROUP_INPUTS + 63) / 64;
    __m512i moved[batch.rows * vectors];
    if (!layer->follows_dense) { /* else they are unsigned already */
        for (int row = 0; row < batch.rows; row++)
            for (int i = 0; i < vectors; i++) {
                const int8_t *values = from_row(batch, row).inputs + 64 * i;
                moved[row * vectors + i] = _mm512_loadu_si512(values) ^ _mm512_set1_epi8(-128);
            }
        batch.inputs = (const int8_t *)moved;
        batch.input_stride = vectors * sizeof *moved;
    }
    int block = 0;
    for (; block + 4 <= layer->blocks; block += 4) vnni_blocks(layer, block, 4, batch);
    switch (layer->blocks - block) {
    case 3: vnni_blocks(layer, block, 3, batch); break;
    case 2: vnni_blocks(layer, block, 2, batch); break;
    case 1: vnni_blocks(layer, block, 1, batch);
    }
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
