#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define VNNI __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")))

/* AVX2. Its 8-bit multiply-add saturates, so both sides are widened to 16 bits. */

enum { AVX2_ROWS = 6 }; /* twelve sums, two weights, an input and a product fill the registers */

/* Eight results in halves of a step, rounded down. */
AVX2 TILE __m256i avx2_halves(__m256i sums, const fixed_point_block *fixed, int half) {
    __m256i multipliers = _mm256_load_si256((const __m256i *)fixed->multipliers + half);
    __m256i shifts = _mm256_load_si256((const __m256i *)fixed->negated_shifts + half);
    __m256i even = _mm256_mul_epi32(sums, multipliers);
    __m256i odd = _mm256_mul_epi32(_mm256_srli_epi64(sums, 32), _mm256_srli_epi64(multipliers, 32));
    __m256i high = _mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xaa);
    return _mm256_srav_epi32(high, _mm256_sub_epi32(_mm256_set1_epi32(-MIN_SHIFT), shifts));
}

AVX2 TILE __m256i avx2_requantise(const dense_layer *layer, int block, const __m256i sums[2]) {
    const fixed_point_block *fixed = layer->fixed_point + block;
    __m256i halves =
        _mm256_packs_epi32(avx2_halves(sums[0], fixed, 0), avx2_halves(sums[1], fixed, 1));
    halves = _mm256_adds_epi16(halves, _mm256_set1_epi16((int16_t)(2 * layer->zero_point + 1)));
    return _mm256_srai_epi16(halves, 1);
}

AVX2 TILE void avx2_store(const dense_layer *layer, int block, row_batch batch, const int rows,
                          __m256i sums[][2]) {
    if (__builtin_expect(!layer->fixed_point[block].exact, false)) {
        UNROLLED for (int row = 0; row < rows; row++) {
            int32_t units[BLOCK_UNITS];
            UNROLLED for (int i = 0; i < 2; i++)
                _mm256_storeu_si256((__m256i *)units + i, sums[row][i]);
            requantise_block(layer, block, units, from_row(batch, row).outputs);
        }
        return;
    }
    UNROLLED for (int row = 0; row < rows; row += 2) { /* two rows fill a vector with bytes */
        int next = row + 1 < rows ? row + 1 : row;
        __m256i bytes = _mm256_packs_epi16(avx2_requantise(layer, block, sums[row]),
                                           avx2_requantise(layer, block, sums[next]));
        bytes = _mm256_max_epi8(bytes, _mm256_set1_epi8((char)layer->lowest));
        bytes = _mm256_min_epi8(bytes, _mm256_set1_epi8((char)layer->highest));
        bytes = _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        _mm256_storeu2_m128i((__m128i *)from_row(batch, next).outputs + block,
                             (__m128i *)from_row(batch, row).outputs + block, bytes);
    }
}

AVX2 TILE void avx2_tile(const dense_layer *layer, int block, row_batch batch, const int rows) {
    int pairs = 2 * layer->groups;
    const __m256i *tile = (const __m256i *)layer->weights + (size_t)block * pairs * 2;
    __m256i sums[AVX2_ROWS][2];
    UNROLLED for (int row = 0; row < rows; row++)
        UNROLLED for (int i = 0; i < 2; i++)
            sums[row][i] = _mm256_load_si256((const __m256i *)layer->starts + 2 * block + i);
    _Pragma("GCC unroll 2") for (int pair = 0; pair < pairs; pair++, tile += 2)
        UNROLLED for (int row = 0; row < rows; row++) {
            int32_t two;
            memcpy(&two, from_row(batch, row).inputs + (size_t)pair * sizeof two, sizeof two);
            __m256i values = _mm256_set1_epi32(two), product;
            /* With intrinsics, GCC multiplies far ahead of adding, and runs out of registers. */
            UNROLLED for (int i = 0; i < 2; i++)
                __asm__("vpmaddwd %3, %2, %1\n\tvpaddd %1, %0, %0"
                        : "+x"(sums[row][i]), "=&x"(product)
                        : "x"(values), "x"(tile[i]));
        }
    avx2_store(layer, block, batch, rows, sums);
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
        for (; row + AVX2_ROWS <= batch.rows; row += AVX2_ROWS)
            avx2_tile(layer, block, from_row(batch, row), AVX2_ROWS);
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

/* Narrows one row's results to unsigned bytes, as the next dense layer takes them. */
VNNI TILE void vnni_store(int block, const int blocks, const __m512i *results, int8_t *outputs) {
    __m512i front = _mm512_packs_epi32(results[0], results[1 % blocks]);
    __m512i back = _mm512_packs_epi32(results[2 % blocks], results[3 % blocks]);
    __m512i bytes = _mm512_packus_epi16(front, back);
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
    __m512 rounder = _mm512_set1_ps(ROUNDER + layer->zero_point - INT8_MIN);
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
        vnni_store(block, blocks, results, from_row(batch, row).outputs);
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
            row.outputs[unit] = requantise(layer, units[i], layer->factors[unit]) ^ INT8_MIN;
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

/* Most layers need neither their sign back nor a narrower range than a byte's. */
VNNI TILE void vnni_clamp(const dense_layer *layer, row_batch batch) {
    if (layer->precedes_dense && layer->lowest == INT8_MIN && layer->highest == INT8_MAX) return;
    __m128i lowest = _mm_set1_epi8((char)(layer->lowest ^ INT8_MIN));
    __m128i highest = _mm_set1_epi8((char)(layer->highest ^ INT8_MIN));
    __m128i flip = _mm_set1_epi8(layer->precedes_dense ? 0 : INT8_MIN);
    for (int block = 0, blocks = layer->blocks; block < blocks; block++)
        for (int row = 0; row < batch.rows; row++) {
            __m128i *bytes = (__m128i *)from_row(batch, row).outputs + block;
            *bytes = _mm_min_epu8(_mm_max_epu8(*bytes, lowest), highest) ^ flip;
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
    vnni_clamp(layer, batch);
}

int x86_kernel_paths(kernel_path *paths) {
    int count = 0;
    if (__builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        paths[count++] = (kernel_path){"avx512-vnni", dense_vnni, .input_offset = 128};
    if (__builtin_cpu_supports("avx2"))
        paths[count++] =
            (kernel_path){"avx2", dense_avx2, .wide_weights = true, .fixed_point = true};
    return count;
}

#else

int x86_kernel_paths(kernel_path *paths __attribute__((unused))) { return 0; }

#endif
