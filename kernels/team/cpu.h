// The team that runs one lane, on a CPU: one thread with vector registers. team/gpu.h explains
// the names. The compiler's target decides the width, unless VECTOR_BYTES is given.
#pragma once
#include "team/integers.h"

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#ifndef VECTOR_BYTES
#if defined(__AVX512DQ__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif
#endif

#define LANE_FN inline __attribute__((always_inline))
#define HOT_FN __attribute__((noinline))  // so that its loops have the registers to themselves
#define UNROLL _Pragma("GCC unroll 32")
#define ROLLED

constexpr int WARPS = 1, WARP_THREADS = 1, THREADS = 1;
constexpr bool HAS_NEAR = false;
using Word = u64;
// Strips cover short runs, such as the eight children of a filter node.
constexpr int STRIP_BYTES = VECTOR_BYTES < 32 ? VECTOR_BYTES : 32;

template <class T, int BYTES> struct VectorOf {
    typedef T Type __attribute__((vector_size(BYTES)));
    typedef T Unaligned __attribute__((vector_size(BYTES), aligned(sizeof(T))));
};
template <class T> using Vec = typename VectorOf<T, VECTOR_BYTES>::Type;
template <class T> using Strip = typename VectorOf<T, STRIP_BYTES>::Type;
template <class T> constexpr int WIDTH = VECTOR_BYTES / sizeof(T);
template <class T> constexpr int STRIP = STRIP_BYTES / sizeof(T);

LANE_FN int thread() { return 0; }
LANE_FN int warp() { return 0; }
LANE_FN int thread_in_warp() { return 0; }
#define sync() ((void)0)  // a macro, because POSIX has a function of this name
LANE_FN void sync_warp() {}

LANE_FN int count_bits(u64 word) { return __builtin_popcountll(word); }
LANE_FN int lowest_bit(u64 word) { return __builtin_ctzll(word); }

template <class T> LANE_FN Vec<T> splat(T value) { return Vec<T>{} + value; }

template <class T> LANE_FN Vec<T> positions() {
    Vec<T> result{};
    UNROLL
    for (int k = 0; k < WIDTH<T>; ++k) result[k] = k;
    return result;
}

template <class T> LANE_FN Vec<T> load(const T* from) {
    return *(const typename VectorOf<T, VECTOR_BYTES>::Unaligned*)from;
}
template <class T> LANE_FN void store(T* to, Vec<T> value) {
    *(typename VectorOf<T, VECTOR_BYTES>::Unaligned*)to = value;
}
template <class T> LANE_FN Strip<T> load_strip(const T* from) {
    return *(const typename VectorOf<T, STRIP_BYTES>::Unaligned*)from;
}
template <class T> LANE_FN void store_strip(T* to, Strip<T> value) {
    *(typename VectorOf<T, STRIP_BYTES>::Unaligned*)to = value;
}

// One bit for each element of a comparison's result.
template <class Mask> LANE_FN u32 bits(Mask mask) {
    constexpr int element = sizeof(mask[0]);
#if defined(__clang__) && defined(__SSE2__) && !defined(__AVX512DQ__)
    // Or Clang narrows the elements step by step, where one instruction would do.
    if constexpr (sizeof mask == VECTOR_BYTES && sizeof mask <= 32) asm("" : "+x"(mask));
#endif
#if defined(__AVX512DQ__)
    if constexpr (sizeof mask == 64 && element == 4) return _mm512_movepi32_mask((__m512i)mask);
    if constexpr (sizeof mask == 64 && element == 8) return _mm512_movepi64_mask((__m512i)mask);
#endif
#if defined(__AVX2__)
    if constexpr (sizeof mask == 32 && element == 4) return _mm256_movemask_ps((__m256)mask);
    if constexpr (sizeof mask == 32 && element == 8) return _mm256_movemask_pd((__m256d)mask);
#endif
#if defined(__SSE2__)
    if constexpr (sizeof mask == 16 && element == 4) return _mm_movemask_ps((__m128)mask);
    if constexpr (sizeof mask == 16 && element == 8) return _mm_movemask_pd((__m128d)mask);
#endif
    u32 result = 0;
    UNROLL
    for (int k = 0; k < int(sizeof mask) / element; ++k) result |= u32(mask[k]) & (1u << k);
    return result;
}
template <class Mask> LANE_FN u32 strip_bits(Mask mask) { return bits(mask); }

template <class V> LANE_FN V where_negative(V test, V yes, V no) {
#if defined(__AVX2__)  // compilers would compare first
    if constexpr (sizeof test == 32 && sizeof test[0] == 4)
        return V(_mm256_blendv_ps(__m256(no), __m256(yes), __m256(test)));
#endif
    return test < 0 ? yes : no;
}

template <class T, class Combine> LANE_FN T fold_threads(T value, Combine) { return value; }

template <class T, int BYTES = VECTOR_BYTES, class Combine>
LANE_FN T fold_elements(typename VectorOf<T, BYTES>::Type values, Combine combine) {
    if constexpr (BYTES == 2 * sizeof(T)) {
        return combine(values[0], values[1]);
    } else {
        typename VectorOf<T, BYTES / 2>::Type halves[2];
        __builtin_memcpy(halves, &values, BYTES);
        return fold_elements<T, BYTES / 2>(combine(halves[0], halves[1]), combine);
    }
}

LANE_FN i64 sum_before_thread(i64 value, i64& total) {
    total = value;
    return 0;
}

LANE_FN i32 claim(i32* counter) { return (*counter)++; }
LANE_FN void add_to(i64* sum, i64 value) { *sum += value; }
LANE_FN Word toggle(Word* word, Word bits) { return (*word ^= bits) ^ bits; }
LANE_FN i32 swap_in(i32* place, i32 value) {
    const i32 old = *place;
    *place = value;
    return old;
}

template <class Visit> LANE_FN void share_out(u64 word, Visit visit) {
    for (int rank = 0; word; word &= word - 1) visit(lowest_bit(word), rank++);
}

template <class Visit> LANE_FN void share_word(Word word, Visit visit) { share_out(word, visit); }

template <class Test> LANE_FN Word bits_where(Word word, Test test) {
    Word kept = 0;
    for (; word; word &= word - 1) kept |= Word(test(lowest_bit(word))) << lowest_bit(word);
    return kept;
}
