// The public evaluator: every flip's score and feasibility, one selection to a lane.
#pragma once
#include "team/common.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct FlipsArgs {
    i64 n_items;
    i64 n_objectives;
    i64 n_constraints;
    i64 sum_score;
    const f64* gains;
    const T* weights;
    const T* capacities;
    const u8* selections;
    const f64* directions;
    f64* scores;
    u8* feasible;
};

template <class T> LANE_FN void run_flips(const FlipsArgs<T>& args, i64 lane, Scratch) {
    const int n = int(args.n_items);
    const u8* __restrict__ selected = args.selections + lane * n;
    f64* __restrict__ scores = args.scores + lane * n;
    u8* __restrict__ feasible = args.feasible + lane * n;

    // A thread meets the same items in every loop, so no barrier is needed.
    for (i64 j = 0; j < args.n_objectives; ++j) {
        const f64* gains = args.gains + j * n;
        const f64 share = args.directions[lane * args.n_objectives + j];
        FOR_SHARED(item, n) {
            const f64 term = share * gains[item] * (1 - 2 * selected[item]);
            if (j == 0) scores[item] = term;
            else scores[item] = args.sum_score ? scores[item] + term : smaller(scores[item], term);
        }
    }
    FOR_SHARED(item, n) feasible[item] = 1;
    for (i64 l = 0; l < args.n_constraints; ++l) {
        const T* weights = args.weights + l * n;
        T load = 0;
        FOR_SHARED(item, n) load += weights[item] * selected[item];
        const T slack = T(args.capacities[l] - sum_over_threads(load));
        FOR_SHARED(item, n) feasible[item] &= weights[item] * (1 - 2 * selected[item]) <= slack;
    }
}
