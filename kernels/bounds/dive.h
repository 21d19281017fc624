// One lane solves the LP along a direction and gives its bound. Then it dives: it decides the
// largest fractional item and prices the rest anew, until only small items are fractional. It
// leaves the rounded solution, and the core: the items whose flips cost least at the last prices.
// twin/dive.py does the same in NumPy.
#pragma once
#include "bounds/core_size.h"
#include "bounds/tableau.h"

constexpr f64 NEARLY_WHOLE = 1e-6;  // an LP's value as near to 0 or 1 is not fractional
constexpr f64 CORE_GUESS = 0.1;  // of the dearest flip among all items; it only saves time

template <class T> struct Dive {
    const DiveArgs<T>& args;
    const int lane;
    Tableau<T>& lp;

    LANE_FN f64* prices() const { return args.prices + lane * lp.m; }

    // Valid for any prices. Terms are rounded to a grid, and the result is raised by more than
    // that and all other rounding could add up to.
    LANE_FN f64 height() const {
        constexpr f64 WHOLE = 4503599627370496.0;  // 2^52: floats above it are whole numbers
        const int o = args.n_objectives, m = lp.m;
        const f64* weighting = args.weightings + lane * o;
        f64 mass = 1e-100, priced_capacity = 0;
        ROLLED for (int k = 0; k < o; ++k) mass += weighting[k] * args.masses[k];
        ROLLED for (int l = 0; l < m; ++l) {
            mass += prices()[l] * args.masses[o + l];
            priced_capacity += prices()[l] * f64(args.capacities[l]);
        }
        const f64 grid = WHOLE / 2 / mass;
        const i64 gains = lp.exact_sum([&](int j) {
            const Vec<f64> gain =
                lp.weigh(weighting, args.profits, o, j) - lp.weigh(prices(), args.weights, m, j);
            return (larger(gain, splat<f64>(0)) * grid + WHOLE) - WHOLE;
        });
        return priced_capacity + f64(gains + args.n_items + 4 * (o + m + 16)) / grid;
    }

    LANE_FN int largest_fractional_row() const {
        int best = -1;
        f64 size = args.largest[lane];
        ROLLED for (int r = 0; r < lp.m; ++r) {
            const int item = lp.basis[r];
            const bool is_fractional = smaller(lp.levels[r], 1 - lp.levels[r]) > NEARLY_WHOLE;
            if (item >= args.n_items || lp.decisions[item] != UNDECIDED || !is_fractional) continue;
            if (args.sizes[item] > size) best = r, size = args.sizes[item];
        }
        return best;
    }

    LANE_FN f64 chance(int counter) const { return draw(args.keys[lane], counter) / 4294967296.0; }

    // As the guide has it, or else the way whose first step loses less.
    LANE_FN bool should_take(int r, int depth) const {
        const int item = lp.basis[r];
        if (chance(3 * depth + 1) < args.follow_chances[lane])
            return args.guides[lane * ((args.n_items + 7) / 8) + item / 8] >> (7 - item % 8) & 1;
        f64 advantage = 0;
        ROLLED for (int take = 0; take < 2; ++take) {
            const f64 violation = lp.levels[r] - take;
            const int column = lp.entering_column(r, violation);
            const f64 loss = column < 0 ? NO_KEY : lp.selector.keys[column] * magnitude(violation);
            const f64 noisy_loss =
                loss * (1 - args.branch_noises[lane] * chance(3 * depth + 2 + take));
            advantage += take ? -noisy_loss : noisy_loss;
        }
        return advantage > 0;
    }

    // A fractional item goes the way that takes less of the priced room.
    LANE_FN void round() const {
        FOR_SHARED(r, lp.m) {
            const int item = lp.basis[r];
            f64 load = 0;
            ROLLED for (int l = 0; l < lp.m; ++l)
                load += (prices()[l] + LP_TOLERANCE / args.scales[l]) * lp.row(l)[item];
            const f64 least = load < 0 ? NEARLY_WHOLE : 1 - NEARLY_WHOLE;
            lp.moves[item] = lp.decisions[item] == UNDECIDED && lp.levels[r] > least ? -1 : 1;
        }
        sync();
        const int n_bytes = (args.n_items + 7) / 8, o = args.n_objectives;
        FOR_SHARED(byte, n_bytes) {
            int packed = 0;
            UNROLL
            for (int j = 8 * byte; j < 8 * byte + 8; ++j) {
                if (lp.decisions[j] == TAKEN) lp.moves[j] = -1;
                packed = 2 * packed + (lp.moves[j] < 0);
            }
            args.selections[i64(lane) * n_bytes + byte] = u8(packed);
        }
        sync();
        ROLLED for (int k = 0; k < o + lp.m; ++k) {
            const i64 total =
                lp.taken_sum(k < o ? args.profits + i64(k) * lp.n_columns : lp.row(k - o));
            if (thread() != 0) continue;
            if (k < o) args.points[lane * o + k] = total;
            else args.slacks[lane * lp.m + k - o] = args.capacities[k - o] - total;
        }
    }

    LANE_FN void choose_core() const {
        Selector& selector = lp.selector;
        const f64 small_size = args.small_sizes[lane];
        i64 n_free = 0;
        sync();
        FOR_SHARED(j, lp.n_columns) {
            const bool is_free = (j < args.n_items) & (args.sizes[j] > 0) & !lp.decisions[j];
            const f64 cost = magnitude(lp.reduced[j]) * larger<f64>(small_size / args.sizes[j], 1);
            selector.keys[j] = is_free ? cost : NO_KEY;
            n_free += is_free;
        }
        const int size = int(smaller<i64>(selector.warps.sum(n_free), CORE));
        i32* core = args.cores + lane * CORE;
        FOR_SHARED(k, CORE) core[k] = 0;
        if (thread() == 0) args.core_sizes[lane] = size;
        if (!size) return;

        const int last =
            selector.find([](int) { return 1; }, size, CORE_GUESS * size / args.n_items);
        sync();
        FOR_SHARED(k, selector.n_members) selector.pool[k] = selector.members[k];
        selector.keep(selector.n_members, [&](int j) { return !selector.precedes(last, j); });
        sync();
        f64* costs = lp.alphas;  // of the chosen items, which are in ascending order
        FOR_SHARED(k, size) costs[k] = magnitude(lp.reduced[selector.pool[k]]);
        sync();
        FOR_SHARED(k, size) {
            i64 rank = 0;
            ROLLED for (int i = 0; i < k; ++i) rank += costs[i] <= costs[k];
            ROLLED for (int i = k + 1; i < size; ++i) rank += costs[i] < costs[k];
            core[rank] = selector.pool[k];
        }
    }
};

template <class T> LANE_FN void run_dive(const DiveArgs<T>& args, i64 lane, Scratch scratch) {
    Tableau<T> lp(args, scratch);
    const int m = lp.m;
    const Dive<T> dive{args, int(lane), lp};
    lp.start(lane);
    int depth = 0, undoable = -1;
    for (;;) {
        const LpStatus status = lp.solve();
        lp.write_prices(dive.prices());
        if (!depth) {
            const f64 height = dive.height();
            FOR_SHARED(r, m) args.basis[lane * m + r] = lp.basis[r];
            FOR_SHARED(k, m * m) args.inverse[lane * m * m + k] = lp.inverse[k];
            if (thread() == 0) args.status[lane] = status, args.heights[lane] = height;
        }
        if (status == LP_INFEASIBLE && undoable >= 0) {
            lp.decide(undoable, lp.decisions[undoable] != TAKEN);
            undoable = -1;
            continue;
        }
        const int r = dive.largest_fractional_row();
        if (status != LP_SOLVED || depth == args.depths[lane] || r < 0) break;
        undoable = lp.basis[r];
        lp.decide(undoable, dive.should_take(r, depth++));
    }
    if (thread() == 0) args.pivots[lane] = lp.pivots, args.decided[lane] = depth;
    dive.round();
    dive.choose_core();
}
