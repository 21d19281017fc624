// Helpers for every lane. One of the team headers comes first.
#pragma once

// Splits a loop among the team's threads.
#define FOR_SHARED(i, count) ROLLED for (int i = thread(); i < (count); i += THREADS)
// The same among the threads of each warp.
#define FOR_WARP(i, count) ROLLED for (int i = thread_in_warp(); i < (count); i += WARP_THREADS)

// Items are scanned in blocks, so that a block's flags make one word.
constexpr int BLOCK = 64;

template <class V> LANE_FN V larger(V a, V b) { return a > b ? a : b; }
template <class V> LANE_FN V smaller(V a, V b) { return a < b ? a : b; }

template <class T> LANE_FN T max_over_threads(T value) {
    return fold_threads(value, [](T a, T b) { return larger(a, b); });
}
template <class T> LANE_FN T max_element(Vec<T> values) {
    return fold_elements<T>(values, [](auto a, auto b) { return larger(a, b); });
}

LANE_FN i64 sum_over_threads(i64 value) {
    i64 total;
    sum_before_thread(value, total);
    return total;
}

// The flags of one block, from test(offset), which compares the Vec at that offset.
template <class T, class Test> LANE_FN u64 block_bits(Test test) {
    u64 word = 0;
    UNROLL
    for (int offset = 0; offset < BLOCK; offset += WIDTH<T>)
        word |= u64(bits(test(offset))) << offset;
    return word;
}

constexpr int NEAR_BYTES = 2048;

// Hands out a lane's scratch memory in pieces aligned to 64 bytes.
struct Scratch {
    u8* next;
    u8* next_near = nullptr;  // a little shared memory, where `next` is a GPU's global memory

    template <class T> LANE_FN T* take(i64 count) {
        T* piece = (T*)next;
        next += (count * sizeof(T) + 63) / 64 * 64;
        return piece;
    }

    // For small, busy pieces, NEAR_BYTES in all. Their addresses also take fewer registers.
    template <class T> LANE_FN T* take_near(i64 count) {
        if constexpr (!HAS_NEAR) return take<T>(count);
        Scratch rest{next_near};
        T* piece = rest.take<T>(count);
        next_near = rest.next;
        return piece;
    }
};

// 32 random bits that depend on a lane's key and a counter alone (SplitMix64's mixer).
LANE_FN u32 draw(u64 key, u64 counter) {
    u64 mixed = key + counter * 0x9e3779b97f4a7c15ull;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9ull;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebull;
    return u32(mixed >> 32);
}

// Scales a draw to 0 .. count - 1.
LANE_FN u32 below(u32 random, u32 count) { return u32(u64(random) * count >> 32); }
