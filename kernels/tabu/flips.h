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

// Reads a selection where it lies, because checking and converting it in NumPy takes as long as
// all the rest. Returns whether every element is 0 or `one`.
template <class Word>
LANE_FN bool read_selection(const Word* elements, Word one, int n, u8* __restrict__ flags) {
    Word strays = 0;
    FOR_SHARED(item, n) {
        strays |= elements[item] == one ? 0 : elements[item];
        flags[item] = elements[item] == one;
    }
    return !strays;
}

template <class T> LANE_FN bool read_input(const FlipsArgs<T>& args, i64 lane, u8* flags) {
    const int n = int(args.n_items), size = int(args.selection_bytes);
    const u8* own = args.selections + lane * n * size;
    bool is_sound = size == 1   ? read_selection(own, u8(args.one), n, flags)
                    : size == 4 ? read_selection((const u32*)own, u32(args.one), n, flags)
                                : read_selection((const u64*)own, u64(args.one), n, flags);
    FOR_SHARED(j, args.n_objectives)
        is_sound &= args.directions[lane * args.n_objectives + j] * 0 == 0;  // or it is NaN
    return is_sound;
}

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
    f64* __restrict__ scores = args.scores + lane * n;
    u8* __restrict__ flags = args.feasible + lane * n;
    const f64* direction = args.directions + lane * args.n_objectives;

    // A thread meets the same items in every loop, so no barrier is needed.
    if (!read_input(args, lane, flags)) claim(args.doubts);
    if (args.sum_score) score_flips<true>(args, direction, flags, scores);
    else score_flips<false>(args, direction, flags, scores);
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
