// A search of blind guesses, on at most 32 items and with one constraint.
#pragma once
#include "archive/filter.h"

constexpr int TRIES = 40;

template <class T> struct ToyArgs {
    i64 n_lanes;
    i64 n_items;
    i64 n_objectives;
    const T* table;  // the profits, then the weights
    i64 capacity;
    const u64* keys;
    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    i32* n_guess;
    i64* guess_stamps;
    T* guess_points;
    i64* n_feasible;
};

template <class T> LANE_FN void run_toy(const ToyArgs<T>& args, i64 lane, Scratch scratch) {
    const int o = int(args.n_objectives);
    T* sums = scratch.take<T>(args.n_objectives + 1);
    Filter<T> filter{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1};
    int n_feasible = 0, n_new = 0;
    for (int attempt = 0; attempt < TRIES; ++attempt) {
        const u32 selection = draw(args.keys[lane], attempt);
        sync();  // all have finished with the old sums
        FOR_SHARED(row, o + 1) {
            sums[row] = 0;
            for (int item = 0; item < args.n_items; ++item)
                sums[row] += args.table[row * args.n_items + item] * T(selection >> item & 1);
        }
        sync();
        if (sums[o] > args.capacity) continue;
        ++n_feasible;
        if (filter.covers(sums)) continue;
        const i64 slot = n_new++ * args.n_lanes + lane;
        FOR_SHARED(j, o) args.guess_points[slot * o + j] = sums[j];
        if (thread() == 0) args.guess_stamps[slot] = attempt;
    }
    if (thread() == 0) args.n_guess[lane] = n_new, args.n_feasible[lane] = n_feasible;
}
