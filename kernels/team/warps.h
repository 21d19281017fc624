// Sums over a team of any number of warps. The whole team calls each of them.
#pragma once
#include "team/common.h"

// Splits a loop over `count` elements of type T, a Vec at a time, among the team's warps.
#define FOR_VECS(T, i, count) \
    ROLLED for (int i = warp() * WIDTH<T>; i < (count); i += WARPS * WIDTH<T>)

// Calls visit(position, rank) for each set bit of a warp's word, each in one thread of the warp.
template <class Visit> LANE_FN void share_in_warp(u64 word, Visit visit) {
    if constexpr (WARPS == 1) return share_out(word, visit);
    ROLLED for (int position = thread_in_warp(); position < 64; position += WARP_THREADS)
        if (word >> position & 1) visit(position, count_bits(word & ((1ull << position) - 1)));
}

struct Warps {
    i64* const cells;

    LANE_FN Warps(Scratch& scratch) : cells(scratch.take_near<i64>(WARPS)) {}

    // Each warp brings one value, alike in its threads, and gets every warp's.
    LANE_FN void post(i64 value) const {
        sync();  // all have read the last ones
        if (thread_in_warp() == 0) cells[warp()] = value;
        sync();
    }

    // The sum of the values of the warps before this one; `total` gets the sum over all.
    template <class T> LANE_FN T before_warp(T value, T& total) const {
        total = value;
        if constexpr (WARPS == 1) return 0;
        post(value);
        T before = total = 0;
        ROLLED for (int w = 0; w < WARPS; ++w) {
            if (w == warp()) before = total;
            total += T(cells[w]);
        }
        return before;
    }

    LANE_FN int before_thread(int value, int& total) const {
        i64 own;
        const int before = int(sum_before_thread(value, own));
        return before + before_warp(int(own), total);
    }

    LANE_FN i64 sum(i64 value) const {
        i64 total;
        before_warp(sum_over_threads(value), total);
        return total;
    }

    template <class T> LANE_FN T max(T value) const {
        value = max_over_threads(value);
        if constexpr (WARPS == 1) return value;
        post(value);
        ROLLED for (int w = 0; w < WARPS; ++w) value = larger(value, T(cells[w]));
        return value;
    }

    template <class T> LANE_FN T min(T value) const { return -max(-value); }
};
