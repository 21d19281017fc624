// The team that runs one lane, on a GPU: a block of WARPS warps, which the host defines. That is
// one warp unless the kernel is written for more. team/cpu.h offers the same names.
//
// Every thread of the team runs the lane's code and computes its scalars alike. A Vec is spread
// over one warp, one element to a thread. A Strip belongs to one thread, and here is one element.
// Votes, folds and sums are over one warp.
// Shuffles and ballots order no memory: what one thread wrote, others read only after sync().
#pragma once
#include "team/integers.h"

#define LANE_FN __device__ __forceinline__
#define HOT_FN LANE_FN
#define UNROLL _Pragma("unroll")
#define ROLLED _Pragma("unroll 1")  // for loops of a few turns, which NVRTC would unroll fourfold

constexpr int WARP_THREADS = 32, THREADS = WARPS * WARP_THREADS;
constexpr bool HAS_NEAR = !IN_SHARED;
constexpr u32 WHOLE_WARP = 0xffffffffu;
using Word = u32;  // the flags that a warp handles at once

template <class T> using Vec = T;
template <class T> using Strip = T;
template <class T> constexpr int WIDTH = WARP_THREADS;
template <class T> constexpr int STRIP = 1;

LANE_FN int thread() { return threadIdx.x; }
LANE_FN int warp() { return WARPS > 1 ? threadIdx.x / WARP_THREADS : 0; }
LANE_FN int thread_in_warp() { return WARPS > 1 ? threadIdx.x % WARP_THREADS : threadIdx.x; }
LANE_FN void sync() { WARPS > 1 ? __syncthreads() : __syncwarp(WHOLE_WARP); }
LANE_FN void sync_warp() { __syncwarp(WHOLE_WARP); }

LANE_FN int count_bits(u64 word) { return __popcll(word); }
LANE_FN int lowest_bit(u64 word) { return __ffsll(word) - 1; }

template <class T> LANE_FN T splat(T value) { return value; }
template <class T> LANE_FN T positions() { return thread_in_warp(); }
template <class T> LANE_FN T load(const T* from) { return from[thread_in_warp()]; }
template <class T> LANE_FN void store(T* to, T value) { to[thread_in_warp()] = value; }
template <class T> LANE_FN T where_negative(T test, T yes, T no) { return test < 0 ? yes : no; }
LANE_FN u32 bits(bool mask) { return __ballot_sync(WHOLE_WARP, mask); }

template <class T> LANE_FN T load_strip(const T* from) { return *from; }
template <class T> LANE_FN void store_strip(T* to, T value) { *to = value; }
LANE_FN u32 strip_bits(bool mask) { return mask; }

// Combines the threads' values, in any order, and gives each thread the result.
template <class T, class Combine> LANE_FN T fold_threads(T value, Combine combine) {
    UNROLL
    for (int distance = WARP_THREADS / 2; distance; distance /= 2)
        value = combine(value, __shfl_xor_sync(WHOLE_WARP, value, distance));
    return value;
}

template <class T, class Combine> LANE_FN T fold_elements(T value, Combine combine) {
    return fold_threads(value, combine);
}

// The sum over the threads before this one; `total` gets the sum over all.
LANE_FN i64 sum_before_thread(i64 value, i64& total) {
    i64 running = value;
    UNROLL
    for (int distance = 1; distance < WARP_THREADS; distance *= 2) {
        i64 other = __shfl_up_sync(WHOLE_WARP, running, distance);
        if (thread_in_warp() >= distance) running += other;
    }
    total = __shfl_sync(WHOLE_WARP, running, WARP_THREADS - 1);
    return running - value;
}

// Returns the counter's value and adds one. Threads may get their turns in any order.
LANE_FN i32 claim(i32* counter) { return atomicAdd(counter, 1); }
// Many threads may call these at once too. The last two return what was there before.
LANE_FN void add_to(i64* sum, i64 value) { atomicAdd((u64*)sum, u64(value)); }
LANE_FN Word toggle(Word* word, Word bits) { return atomicXor(word, bits); }
LANE_FN i32 swap_in(i32* place, i32 value) { return atomicExch(place, value); }

// Calls visit(position, rank) for each set bit, each in one thread of the team.
template <class Visit> LANE_FN void share_out(u64 word, Visit visit) {
    for (int position = thread(); position < 64; position += THREADS)
        if (word >> position & 1) visit(position, count_bits(word & ((1ull << position) - 1)));
}

// The same for a warp's Word, each in one thread of that warp.
template <class Visit> LANE_FN void share_word(Word word, Visit visit) {
    const int position = thread_in_warp();
    if (word >> position & 1) visit(position, count_bits(word & ((1u << position) - 1)));
}

// The set bits of a warp's Word whose positions pass the test.
template <class Test> LANE_FN Word bits_where(Word word, Test test) {
    return bits((word >> thread_in_warp() & 1) && test(thread_in_warp()));
}
