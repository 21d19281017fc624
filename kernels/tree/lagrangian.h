// Lagrangian relaxation, for models on which the simplex is too slow: each step is linear in the
// entries. A forest of the short rows is kept, and all others are priced. A lane takes a few
// neighbouring directions in turn, and for each gives a bound and, mostly, a feasible selection.
#pragma once
#include "tree/arguments.h"
#include "tree/forest.h"
#include "tree/rounding.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct LagrangianArgs {
    i64 n_lanes;
    i64 n_items;  // from here to `numbers`, as in TreeArgs
    i64 n_words;
    i64 n_objectives;
    i64 n_rows;
    i64 basis_words;
    i32* row_starts;
    i32* row_items;
    f64* row_values;
    f64* lower;
    f64* upper;
    f64* scales;
    i32* numbers;
    const volatile u8* is_halted;
    i64 slots;              // the directions of a lane
    const f64* weightings;  // (lanes, slots, objectives), in the objectives' own units

    i32* n_found;
    i64* found_stamps;  // (slots, lanes, ...)
    i64* found_points;
    u64* found_records;
    f64* heights;  // (lanes, slots)
    i64* works;
};

namespace tree {

// A price moves by its own step, towards what its row asks for (Rprop; Riedmiller and Braun, 1993).
// With one priced row that is about a bisection, and with thousands it needs no common scale.
constexpr f64 LONGER_STEP = 1.3, SHORTER_STEP = 0.5, FIRST_STEP = 0.25, WARM_STEP = 0.05;
constexpr int PRICE_STEPS = 24, AVERAGED_STEPS = 6;  // the last few show which items are in doubt
// Rounding costs a long row some room. If it fails, the prices aim so much inside the row's sides.
constexpr f64 FIRST_RESERVE = 0.002, MOST_RESERVE = 0.2;
constexpr int LONG_ROW = 64;

struct Lagrangian {
    const LagrangianArgs<i64>& args;
    const i64 lane;
    Subproblem& sub;
    const int n, m, o;
    i64 work = 0;
    Domain domain;
    Forest forest;
    Heap order;
    f64 *const profits, *const gains, *const levels;  // per item
    u8 *const taken, *const best;
    f64 *const prices, *const steps, *const last_ways, *const masses, *const activities;  // per row
    i32* const priced;
    int n_priced = 0, n_found = 0;
    f64 reserve = 0, best_value;

    Lagrangian(const LagrangianArgs<i64>& args, i64 lane, Subproblem& sub, Scratch& scratch)
        : args(args), lane(lane), sub(sub), n(sub.n_items), m(sub.n_rows), o(sub.n_objectives),
          domain(sub, work, scratch), forest(sub, scratch), order(scratch, n),
          profits(scratch.take<f64>(n)), gains(scratch.take<f64>(n)), levels(scratch.take<f64>(n)),
          taken(scratch.take<u8>(n + m)), best(scratch.take<u8>(n)), prices(scratch.take<f64>(m)),
          steps(scratch.take<f64>(m)), last_ways(scratch.take<f64>(m)),
          masses(scratch.take<f64>(m)), activities(scratch.take<f64>(m)),
          priced(scratch.take<i32>(m)) {}

    void run() {
        domain.start(), forest.grow(taken);
        const bool may_hold = domain.propagate();
        for (int row = 0; row < m; ++row) {
            masses[row] = prices[row] = 0;
            sub.rows.each(row, [&](int, f64 value) { masses[row] += magnitude(value); });
            if (row >= o && !forest.holds_row[row]) priced[n_priced++] = row;
        }
        work += 60 * i64(sub.rows.size);
        for (int slot = 0; slot < args.slots; ++slot) {
            const i64 place = lane * args.slots + slot;
            const f64 profit_mass = weigh(args.weightings + place * o);
            f64& height = args.heights[place] = INFINITE;
            best_value = -INFINITE;
            for (bool is_warm = slot;;
                 is_warm = true, reserve = larger(4 * reserve, FIRST_RESERVE)) {
                height =
                    smaller(height, find_prices(profit_mass, is_warm ? WARM_STEP : FIRST_STEP));
                if (*sub.is_halted) return;
                if (!may_hold || round() || best_value > -INFINITE || reserve >= MOST_RESERVE)
                    break;
            }
            if (best_value > -INFINITE) report();
        }
        args.n_found[lane] = n_found, args.works[lane] = work;
    }

private:
    // Returns the sum of the sizes of all terms.
    f64 weigh(const f64* weighting) {
        f64 mass = 0;
        fill(profits, n, 0.0);
        for (int j = 0; j < o; ++j) {
            const f64 share = weighting[j] / args.scales[j];
            sub.rows.each(j, [&](int item, f64 value) { profits[item] += share * value; });
            mass += share * masses[j];
        }
        return mass;
    }

    // Returns the least bound on the way, and leaves `levels`.
    f64 find_prices(f64 profit_mass, f64 first_step) {
        for (int k = 0; k < n_priced; ++k) {
            const int row = priced[k];
            steps[row] = first_step * profit_mass / n * sub.rows.length(row) / masses[row];
        }
        fill(levels, n, 0.0), fill(last_ways, m, 0.0);
        f64 least = INFINITE, last = INFINITE;
        for (int step = 0; step < PRICE_STEPS && !*sub.is_halted; ++step) {
            const f64 bound = relax(profit_mass);
            const bool is_settled = !move_prices(bound > last),
                       is_averaged = step >= PRICE_STEPS - AVERAGED_STEPS;
            least = smaller(least, last = bound);
            for (int item = 0; item < n && (is_settled || is_averaged); ++item)
                levels[item] =
                    is_settled ? taken[item] : levels[item] + taken[item] * (1.0 / AVERAGED_STEPS);
            if (is_settled) break;
        }
        return least;
    }

    // The bound at these prices, raised past all rounding as in bound.h. It leaves `taken`.
    f64 relax(f64 mass) {
        f64 bound = 0;
        for (int item = 0; item < n; ++item) gains[item] = profits[item];
        for (int k = 0; k < n_priced; ++k) {
            const int row = priced[k];
            const f64 price = prices[row];
            if (price != 0)
                sub.rows.each(row, [&](int item, f64 value) { gains[item] -= price * value; });
            bound += price * (price > 0 ? sub.upper[row] : sub.lower[row]);
            mass += magnitude(price) * masses[row];
            work += 10 + 3 * sub.rows.length(row);
        }
        work += 8 * n + 8 * forest.n_edges;
        return bound + forest.maximise(gains, taken) + 4 * EPSILON * (n + 2 * m + 16) * mass;
    }

    // False if no row asks for another price. A selection that obeys them all may become the best.
    bool move_prices(bool has_risen) {
        bool is_feasible = true, has_moved = false;
        for (int k = 0; k < n_priced; ++k) {
            const int row = priced[k];
            f64 activity = 0, &price = prices[row], &last_way = last_ways[row];
            sub.rows.each(row, [&](int item, f64 value) { activity += taken[item] * value; });
            is_feasible &= sub.lower[row] <= activity && activity <= sub.upper[row];
            const f64 width = sub.upper[row] - sub.lower[row];
            const bool is_long = sub.rows.length(row) > LONG_ROW;
            const f64 inside = is_long ? reserve * width : 0;
            const f64 over = activity - (sub.upper[row] - inside),
                      under = activity - (sub.lower[row] + inside);
            const f64 need = price > 0   ? over
                             : price < 0 ? under
                                         : larger(over, smaller(under, 0.0));
            if (need == 0) continue;
            const f64 way = need > 0 ? 1 : -1;
            // Or a budget and the floors that it pays for would drive each other's prices up.
            const f64 growth = is_long && has_risen ? SHORTER_STEP : LONGER_STEP;
            steps[row] *= way == last_way ? growth : way == -last_way ? SHORTER_STEP : 1;
            const f64 moved = price + way * steps[row];
            price = moved * price < 0 ? 0 : moved, last_way = way, has_moved = true;
        }
        if (is_feasible) consider(taken);
        return has_moved;
    }

    bool round() {
        const int mark = domain.n_fixed;
        const bool is_rounded = round_levels(domain, levels, nullptr, order);
        if (is_rounded) fill_up(), consider(taken);
        domain.undo_to(mark);
        return is_rounded;
    }

    // Leaves the rounded selection in `taken`, with every flip that pays and that the rows allow.
    void fill_up() {
        for (int row = o; row < m; ++row) activities[row] = domain.least[row];
        const auto way = [&](int item) { return taken[item] ? -1.0 : 1.0; };
        const auto can_flip = [&](int item) {
            bool holds = true;
            sub.columns.each(item, [&](int row, f64 value) {
                if (row < o) return;
                const f64 activity = activities[row] + way(item) * value;
                holds &= sub.lower[row] <= activity && activity <= sub.upper[row];
            });
            return holds;
        };
        order.size = 0;
        for (int item = 0; item < n; ++item) {
            taken[item] = domain.states[item];
            if (way(item) * profits[item] > 0 && can_flip(item))
                order.append(-gains[item] / profits[item], item);
        }
        work += 40 * order.size + sub.columns.size;
        for (order.arrange(); order.size;) {
            const int item = order.pop().index;
            if (!can_flip(item)) continue;
            sub.columns.each(item, [&](int row, f64 value) {
                if (row >= o) activities[row] += way(item) * value;
            });
            taken[item] ^= 1;
        }
    }

    void consider(const u8* selection) {
        f64 value = 0;
        for (int item = 0; item < n; ++item) value += selection[item] * profits[item];
        work += n;
        if (value <= best_value) return;
        best_value = value;
        for (int item = 0; item < n; ++item) best[item] = selection[item];
    }

    void report() {
        const i64 place = n_found * args.n_lanes + lane;
        for (int j = 0; j < o; ++j) {
            f64 sum = 0;
            sub.rows.each(j, [&](int item, f64 value) { sum += best[item] * value; });
            args.found_points[place * o + j] = i64(sum / args.scales[j]);
        }
        u64* record = args.found_records + place * args.n_words;
        fill(record, args.n_words, 0ull);
        for (int item = 0; item < n; ++item) record[item >> 6] |= u64(best[item]) << (item & 63);
        args.found_stamps[place] = n_found++;
    }
};

}  // namespace tree

inline void run_lagrangian(const LagrangianArgs<i64>& args, i64 lane, Scratch scratch) {
    using namespace tree;
    f64 offsets[MOST_OBJECTIVES] = {};
    i8* states = scratch.take<i8>(args.n_items);
    fill(states, args.n_items, FREE);
    const Subproblem whole = Subproblem::whole(args, offsets);
    const Restriction all(whole, states);
    Subproblem sub = all.with_room(scratch);
    all.write(sub, scratch.take<i32>(args.n_items));
    Lagrangian(args, lane, sub, scratch).run();
}
