// Finds prices for a corner c: max t, where z >= c + t * stride and the other rows hold.
//
// A dual simplex with bound flipping and a dense inverse. Any basis is a warm start for any node,
// and any prices that are not negative give a valid bound, so nothing here has to be accurate.
// No float is summed across threads, which keeps the prices the same on every team.
#pragma once
#include "proof/node.h"

namespace proof {

constexpr f64 TOLERANCE = 1e-11;      // of the scaled rows, whose values are under one
constexpr f64 ILL_CONDITIONED = 1e40;  // a price or a squared norm past this is only noise
constexpr i64 WHOLE_STEP = 1 << 30;    // steps are summed as whole numbers, in any order
constexpr int LINEAR_TURNS = 3;        // keys that are tried in order, before bisecting

// The basic variables are t, in place 0, then items, and surpluses numbered from n_items on.
template <class T> struct Simplex {
    Node<T>& node;
    const ProofArgs<T>& args;
    const int n, rows;
    f64* const inverse;  // (row, place)
    i32* const basis;
    u8* const is_basic;
    f64* const shifts;  // per place: an item's value less its bit, or a variable's value
    f64* const spare;   // per place: steepest-edge weights, then the entering column
    f64* const prices;  // per row, in the row's own units
    f64* const ray;     // per row, likewise: how the prices would move
    i64* const keys;    // of the variables that could enter: how soon each breaks even
    i32* const steps;   // how much of the violation each would mend, of WHOLE_STEP
    i32* const n_candidates;
    Uniform<int> age = RESET_EVERY;

    LANE_FN Simplex(Node<T>& node, Scratch& scratch)
        : node(node), args(node.args), n(args.n_items), rows(args.n_rows),
          inverse(scratch.take<f64>(rows * rows)), basis(scratch.take<i32>(rows)),
          is_basic(scratch.take<u8>(n + rows)), shifts(scratch.take<f64>(rows)),
          spare(scratch.take<f64>(rows)), prices(scratch.take<f64>(rows)),
          ray(scratch.take<f64>(rows)), keys(scratch.take<i64>(n + rows)),
          steps(scratch.take<i32>(n + rows)), n_candidates(scratch.take_near<i32>(1)) {}

    // Leaves `prices`. True if it reached the optimum, which `shifts` then describes.
    PHASE_FN bool solve(const i64* corner) {
        if (age >= RESET_EVERY) reset();
        read_prices();
        follow_prices();
        const int n_free = node.free.size();
        count_pivot(n_free);
        ROLLED for (int pivots = 0; pivots < LEAST_PIVOTS + PIVOTS_PER_ROW * rows; ++pivots) {
            if (!find_shifts(corner)) break;
            if (shifts[0] < -TOLERANCE) return false;  // the corner is out of reach already
            const int place = most_violated();
            if (place == 0) return true;
            if (node.work.total() > args.work_ceiling) return false;
            count_pivot(n_free);
            const int entering = choose_entering(place);
            if (entering < 0) {  // infeasible, which the ray shows if it serves as the prices
                sync();
                FOR_SHARED(row, rows) prices[row] = cleaned(ray[row]);
                sync();
                return false;
            }
            pivot(place, entering);
            read_prices();
        }
        age = RESET_EVERY;
        return false;
    }

    // Selects the free items that earn more than they cost, and no others.
    PHASE_FN void follow_prices(f64* costs = nullptr) {
        node.flip_words([&](int w) {
            const Word earning = bits_where(node.free[w], [&](int position) {
                const f64 reduced = node.weigh(w * WORD_BITS + position, prices);
                if (costs) costs[w * WORD_BITS + position] = magnitude(reduced);
                return reduced > 0;
            });
            return (node.selected[w] & node.free[w]) ^ earning;
        });
    }

private:
    LANE_FN void count_pivot(int n_free) {
        node.work.serial(PIVOT_WORK);
        node.work.shared(rows * rows, rows);
        const i64 per_item = ITEM_WORK + ENTRY_WORK * i64(args.item_starts[n]) / n;
        node.work.shared(n_free * per_item, n_free, n);
    }

    static LANE_FN f64 cleaned(f64 price) {
        return price > 0 && price < ILL_CONDITIONED ? price : 0;
    }

    LANE_FN void reset() {
        sync();
        FOR_SHARED(k, rows * rows) inverse[k] = k % (rows + 1) ? 0 : -1;
        FOR_SHARED(variable, n + rows) is_basic[variable] = variable > n;
        FOR_SHARED(place, rows) basis[place] = n + place;
        sync();
        FOR_SHARED(j, args.n_objectives) inverse[j] = (j ? args.strides[j] : -1) / args.strides[0];
        sync();
        age = 0;
    }

    LANE_FN void read_prices() {
        sync();
        FOR_SHARED(row, rows)
            prices[row] = is_basic[n + row] ? 0 : cleaned(-inverse[row * rows] * args.scales[row]);
        sync();
    }

    // False if the inverse has grown past use.
    LANE_FN bool find_shifts(const i64* corner) {
        f64* values = shifts;
        f64* weights = spare;
        sync();
        FOR_SHARED(place, rows) values[place] = weights[place] = 0;
        ROLLED for (int row = 0; row < rows; ++row) {
            const i64 floor = row < args.n_objectives ? corner[row] + args.margins[row]
                                                      : args.floors[row];
            const f64 lack = f64(floor - node.sums[row]) * args.scales[row];
            const f64* entries = inverse + row * rows;
            FOR_SHARED(place, rows) {
                values[place] += lack * entries[place];
                weights[place] += entries[place] * entries[place];
            }
        }
        sync();
        int is_ill_conditioned = 0;
        FOR_WARP(place, rows)
            is_ill_conditioned |= !(weights[place] < ILL_CONDITIONED && weights[place] > 0);
        return !max_over_threads(is_ill_conditioned);
    }

    // By how much the variable must rise, or if negative fall, to be within its bounds.
    LANE_FN f64 violation(int place) const {
        const int variable = basis[place];
        f64 lowest = 0, highest = variable < n ? 0 : HUGE_NUMBER;
        if (variable < n && node.free.has(variable))
            (node.selected.has(variable) ? lowest : highest) = node.sign(variable);
        return larger(lowest, smaller(highest, shifts[place])) - shifts[place];
    }

    LANE_FN int most_violated() const {
        i64 worst = 0;
        FOR_WARP(place, rows) {
            const f64 amount = place ? violation(place) : 0;
            const f64 merit = amount * amount / spare[place];
            if (merit > TOLERANCE * TOLERANCE) worst = larger(worst, key_of(merit, place));
        }
        return int(max_over_threads(worst) & INDEX_MASK);
    }

    // Moves the leaving variable to its bound, and flips the items that break even before the
    // entering one does. Returns -1 if nothing can mend the violation.
    PHASE_FN int choose_entering(int place) {
        const f64 amount = violation(place), per_amount = WHOLE_STEP / magnitude(amount);
        const int leaving = basis[place];
        if (leaving < n && node.free.has(leaving) && node.selected.has(leaving) == (amount > 0))
            alone([&] { node.flip(leaving); });

        f64 largest = 0;
        FOR_WARP(row, rows) largest = larger(largest, magnitude(inverse[row * rows + place]));
        sync();
        FOR_SHARED(row, rows) {
            const f64 entry = inverse[row * rows + place];
            ray[row] = (amount > 0 ? -entry : entry) * args.scales[row];
        }
        if (thread() == 0) *n_candidates = 0;
        const f64 least = max_over_threads(largest) * TOLERANCE;
        sync();
        auto add_candidate = [&](int variable, f64 ratio, f64 step) {
            const int k = claim(n_candidates);
            keys[k] = key_of(ratio, variable);
            steps[k] = i32(smaller<f64>(step, WHOLE_STEP)) + 1;
        };
        node.free.share([&](int item) {
            f64 slope = 0, reduced = 0;
            ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k) {
                slope += ray[args.item_rows[k]] * args.item_values[k];
                reduced += prices[args.item_rows[k]] * args.item_values[k];
            }
            if (slope * node.sign(item) > least && !is_basic[item])
                add_candidate(item, -reduced / slope, magnitude(slope) * per_amount);
        });
        FOR_SHARED(row, rows) {
            if (-ray[row] > least * args.scales[row] && !is_basic[n + row])
                add_candidate(n + row, prices[row] / -ray[row], WHOLE_STEP);
        }
        sync();
        const int count = *n_candidates;
        const i64 chosen = weighted_median(count);
        if (chosen == NO_KEY) return -1;
        node.flip_some(count, [&](int k) { return keys[k] < chosen ? keys[k] & INDEX_MASK : -1; });
        return int(chosen & INDEX_MASK);
    }

    // The least key at which the steps so far make a whole one. It is mostly among the first few.
    LANE_FN i64 weighted_median(int count) const {
        i64 low = -1, high = NO_KEY;  // the steps before `low` fall short; those to `high` do not
        ROLLED for (int turn = 0; low < high; ++turn) {
            const i64 cut = turn < LINEAR_TURNS ? low
                            : high == NO_KEY ? high - 1 : low + (high - low) / 2;
            i64 total = 0, last = -1, next = NO_KEY;
            FOR_SHARED(k, count) {
                const i64 key = keys[k], is_in = -i64(key <= cut);
                total += steps[k] & is_in;
                last = larger(last, key & is_in);
                next = smaller(next, key | (is_in & NO_KEY));
            }
            if (node.warps.sum(total) >= WHOLE_STEP) high = node.warps.max(last);
            else low = node.warps.min(next);
        }
        return high;
    }

    LANE_FN void pivot(int place, int entering) {
        f64* column = spare;
        sync();
        if (entering >= n) {
            FOR_SHARED(k, rows) column[k] = -inverse[(entering - n) * rows + k];
        } else {
            FOR_SHARED(k, rows) column[k] = 0;
            const i32* starts = args.item_starts + entering;
            ROLLED for (int e = starts[0]; e < starts[1]; ++e) {
                const int row = args.item_rows[e];
                const f64 value = args.item_values[e] * args.scales[row];
                FOR_SHARED(k, rows) column[k] += value * inverse[row * rows + k];
            }
        }
        sync();
        FOR_SHARED(row, rows) ray[row] = inverse[row * rows + place] / column[place];
        sync();
        FOR_WARPS(row, rows) {
            const f64 factor = ray[row];
            f64* entries = inverse + row * rows;
            if (factor != 0) FOR_WARP(k, rows) entries[k] -= factor * column[k];
        }
        sync();
        FOR_SHARED(row, rows) inverse[row * rows + place] = ray[row];
        alone([&] {
            is_basic[basis[place]] = 0;
            is_basic[basis[place] = entering] = 1;
        });
        age += 1;
    }
};

}  // namespace proof
