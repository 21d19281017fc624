// SH, the sum of Hamming distances between the last `window` selections, in O(1) a move.
//
// The paper's appendix gives SH = sum of c_i (window - c_i), where c_i counts the selections in
// the window that hold item i. Each step adds slope_i to c_i: the newest selection's bit less the
// departed one's. Only two slopes change a step, so c_i is kept as intercept_i + slope_i * steps.
// A phase starts with a window full of empty knapsacks.
#pragma once
#include "team/common.h"

// In a function the pointer is a copy, which no store can change, so that the loop is vectorised.
template <class V> LANE_FN void fill_with_zeros(V* values, int count) {
    FOR_SHARED(i, count) values[i] = 0;
}

struct Diversity {
    int window;
    i32* ring;  // the window's moves: item + 1 for an addition, its negative for a drop, 0 for none
    u32* intercepts;  // may wrap around; c_i itself is small
    i8* slopes;
    i64 steps;
    i64 sum;       // SH
    i64 drift;     // sum of slope_i (window - 2 c_i)
    i64 distance;  // sum of slope_i squared
    int cursor;    // steps % window

    LANE_FN void change_slope(i32 move) {
        if (!move) return;
        const int change = move >> 31 | 1, item = move * change - 1;  // the sign, without a branch
        const int slope = slopes[item];
        const u32 intercept = intercepts[item];
        const i32 count = i32(intercept + u32(slope) * u32(steps));
        drift += change * (window - 2 * count);
        distance += 2 * slope * change + 1;
        sync();  // all have read
        if (thread() == 0) {
            slopes[item] = i8(slope + change);
            intercepts[item] = intercept - u32(change) * u32(steps);
        }
        sync();
    }

    // On a copy, which the stores to `slopes` cannot alias, so that it stays in registers.
    LANE_FN void record(i32 move) {
        Diversity next = *this;
        next.step(move);
        steps = next.steps, sum = next.sum, drift = next.drift, distance = next.distance;
        cursor = next.cursor;
    }

    LANE_FN void step(i32 move) {
        const i32 departing = steps >= window ? ring[cursor] : 0;
        sync();  // all have read
        if (thread() == 0) ring[cursor] = move;
        sync();
        change_slope(move);
        change_slope(-departing);
        sum += drift - distance;
        drift -= 2 * distance;
        ++steps;
        if (++cursor == window) cursor = 0;
    }

    LANE_FN void clear(int n_items) {
        fill_with_zeros(intercepts, n_items);
        fill_with_zeros(slopes, n_items);
        steps = sum = drift = distance = cursor = 0;
        sync();
    }
};
