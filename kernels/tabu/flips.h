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
    i64 selection_bytes;       // of one element: 1, 4 or 8
    i64 one;                   // the bits of an element that is 1
    const u8* selections;
    const f64* directions;
    f64* scores;
    u8* feasible;
    i32* doubts;  // raised for bits other than those of 0 and 1, or a direction not finite
};

// Until its last pass, a lane keeps these two flags in `feasible`.
constexpr int HELD = 1, UNFIT = 2;

// The first two objectives share a pass, because widening the item's bit is most of its cost.
template <bool SUM, class T, class Word>
LANE_FN void score_flips(const FlipsArgs<T>& args, const f64* direction,
                         const Word* __restrict__ selected, f64* __restrict__ scores) {
    const int n = int(args.n_items);
    const auto combine = [](f64 a, f64 b) { return SUM ? a + b : smaller(a, b); };
    // Each width has the form that vectorises best.
    const auto sign_of = [&](int item) -> f64 {
        if constexpr (sizeof(Word) == 8) return selected[item] ? -1.0 : 1.0;
        return 1 - 2 * (sizeof(Word) == 1 ? int(selected[item]) : selected[item] != 0);
    };
    const f64 *gains = args.gains, first = direction[0];
    if (args.n_objectives == 1) {
        FOR_SHARED(item, n) scores[item] = first * gains[item] * sign_of(item);
        return;
    }
    const f64 second = direction[1];
    FOR_SHARED(item, n) {
        const f64 sign = sign_of(item);
        scores[item] = combine(first * gains[item] * sign, second * gains[n + item] * sign);
    }
    for (i64 j = 2; j < args.n_objectives; ++j) {
        const f64 *row = gains + j * n, share = direction[j];
        FOR_SHARED(item, n) scores[item] = combine(scores[item], share * row[item] * sign_of(item));
    }
}

// Reads a selection where it lies: to check and convert it in NumPy takes as long as all the rest.
template <class Word, class T>
LANE_FN void score_and_check(const FlipsArgs<T>& args, i64 lane, u8* __restrict__ flags) {
    const int n = int(args.n_items);
    const Word *selected = (const Word*)args.selections + lane * n, one = Word(args.one);
    const f64* direction = args.directions + lane * args.n_objectives;
    if (args.sum_score) score_flips<true>(args, direction, selected, args.scores + lane * n);
    else score_flips<false>(args, direction, selected, args.scores + lane * n);
    Word strays = 0;
    FOR_SHARED(item, n) {
        strays |= selected[item] == one ? 0 : selected[item];
        flags[item] = selected[item] == one;
    }
    FOR_SHARED(j, args.n_objectives) strays |= direction[j] * 0 != 0;  // NaN, unless it is finite
    if (strays) claim(args.doubts);
}

template <class T> LANE_FN void run_flips(const FlipsArgs<T>& args, i64 lane, Scratch) {
    const int n = int(args.n_items);
    u8* __restrict__ flags = args.feasible + lane * n;

    // A thread meets the same items in every loop, so no barrier is needed.
    if (args.selection_bytes == 1) score_and_check<u8>(args, lane, flags);
    else if (args.selection_bytes == 4) score_and_check<u32>(args, lane, flags);
    else score_and_check<u64>(args, lane, flags);
    for (i64 l = 0; l < args.n_constraints; ++l) {
        const T* weights = args.weights + l * n;
        T load = 0;
        FOR_SHARED(item, n) load += weights[item] & -T(flags[item] & HELD);
        const T slack = T(args.capacities[l] - sum_over_threads(load));
        if (slack >= args.largest_weights[l]) continue;
        if (slack < -args.largest_weights[l]) {  // too far over for any one flip to mend
            FOR_SHARED(item, n) flags[item] = 0;
            return;
        }
        FOR_SHARED(item, n) {
            const T held = flags[item] & HELD;
            flags[item] |= (weights[item] ^ -held) + held > slack ? UNFIT : 0;
        }
    }
    FOR_SHARED(item, n) flags[item] = !(flags[item] & UNFIT);
}
