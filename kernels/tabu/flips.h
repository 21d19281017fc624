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
    const T* largest_weights;  // in size
    const u8* selections;
    const f64* directions;
    f64* scores;
    u8* feasible;
};

// The first two objectives share a pass, because widening the item's bit is most of its cost.
template <bool SUM, class T>
LANE_FN void score_flips(const FlipsArgs<T>& args, const f64* direction,
                         const u8* __restrict__ selected, f64* __restrict__ scores) {
    const int n = int(args.n_items);
    const auto combine = [](f64 a, f64 b) { return SUM ? a + b : smaller(a, b); };
    const f64 *gains = args.gains, first = direction[0];
    if (args.n_objectives == 1) {
        FOR_SHARED(item, n) scores[item] = first * gains[item] * (1 - 2 * selected[item]);
        return;
    }
    const f64 second = direction[1];
    FOR_SHARED(item, n) {
        const f64 sign = 1 - 2 * selected[item];
        scores[item] = combine(first * gains[item] * sign, second * gains[n + item] * sign);
    }
    for (i64 j = 2; j < args.n_objectives; ++j) {
        const f64 *row = gains + j * n, share = direction[j];
        FOR_SHARED(item, n)
            scores[item] = combine(scores[item], share * row[item] * (1 - 2 * selected[item]));
    }
}

template <class T> LANE_FN void run_flips(const FlipsArgs<T>& args, i64 lane, Scratch) {
    const int n = int(args.n_items);
    const u8* __restrict__ selected = args.selections + lane * n;
    f64* __restrict__ scores = args.scores + lane * n;
    u8* __restrict__ feasible = args.feasible + lane * n;
    const f64* direction = args.directions + lane * args.n_objectives;

    // A thread meets the same items in every loop, so no barrier is needed.
    if (args.sum_score) score_flips<true>(args, direction, selected, scores);
    else score_flips<false>(args, direction, selected, scores);
    FOR_SHARED(item, n) feasible[item] = 1;
    for (i64 l = 0; l < args.n_constraints; ++l) {
        const T* weights = args.weights + l * n;
        T load = 0;
        FOR_SHARED(item, n) load += weights[item] & -T(selected[item]);
        const T slack = T(args.capacities[l] - sum_over_threads(load));
        if (slack >= args.largest_weights[l]) continue;
        FOR_SHARED(item, n) {
            const T held = selected[item];
            feasible[item] &= (weights[item] ^ -held) + held <= slack;
        }
    }
}
