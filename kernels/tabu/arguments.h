// What tabu lanes are given. searches/tabu/arguments.py has the same names.
#pragma once
#include "team/common.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct TabuArgs {
    i64 n_lanes;
    i64 n_items;  // a multiple of BLOCK; the padding never fits
    i64 n_objectives;
    i64 n_constraints;
    const T* profits;
    const T* weights;
    const T* capacities;
    const T* gains;  // what the score weighs: scaled profits, or profits over weight
    const T* largest_profits;
    const T* largest_weights;
    const i64* profit_shifts;  // (profit >> shift) * factor is on a common scale
    const i64* profit_factors;

    i64 sum_score;
    i64 tenure;
    i64 aspiration;
    i64 redirect_every;  // 0: only at a restart
    i64 spread;
    i64 walk_threshold;  // q, out of 2^32
    i64 window;          // 0: no diversity control
    i64 least_diversity;
    i64 long_tenure;

    const u64* keys;
    const i32* origins;
    i64* iterations;
    i64* scans;
    u8* selected;
    i64* tabu_until;
    T* points;
    T* slacks;
    T* directions;
    T* bests;
    i32* frequencies;
    i32* rings;
    u32* intercepts;
    i8* slopes;
    i64* diversities;  // steps, sum, drift, distance

    i64 last_iteration;
    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    const T* margins;

    i64 slots;
    i32* n_found;
    T* found_points;  // (slots, lanes, ...), so that the host copies the used slots only
    i64* found_stamps;
    u8* found_records;
};
