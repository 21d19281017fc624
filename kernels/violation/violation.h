// A tabu search on weighted violations of the rows, with a corner as more rows.
//
// Each step takes the flip that lowers the weighted violation most. Where none does, the broken
// rows come to weigh more, and the best flip in one of them is made anyway. So do Feasibility Jump
// (Luteberget and Sartor, 2023) and its forerunners in SAT. A lane is one warp, which takes rows
// one after another, so no float is summed across threads. violation/twin.py is its NumPy twin.
#pragma once
#include "archive/filter.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct ViolationArgs {
    i64 n_lanes;
    i64 n_items;
    i64 n_objectives;
    i64 n_rows;  // the objectives come first
    const i32* row_starts;
    const i32* row_items;
    const f64* row_values;  // whole numbers, as are the sides
    const i32* item_starts;
    const i32* item_rows;
    const f64* item_values;
    const f64* lower;
    const f64* upper;
    const f64* largest;  // per row, of its values' sizes
    const f64* units;    // per row: its first weight, and what each rise adds
    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    i64 slots;
    i64 work_limit;

    const u64* keys;
    const u8* starts;   // (lanes, bytes), packed selections
    const i64* floors;  // (lanes, objectives): the corner

    i32* n_found;
    i64* found_stamps;  // (slots, lanes, ...)
    T* found_points;
    u8* found_records;
    i64* works;
    i64* steps;
};

constexpr int SHORTEST_TENURE = 3, TENURE_SPREAD = 8;  // weights, not the tenure, drive the search
constexpr int STEP_WORK = 200, ROW_WORK = 20, ENTRY_WORK = 4;  // about nanoseconds on one core

namespace violation {

constexpr f64 NO_SCORE = -1e300;
constexpr i64 NO_RANK = 0x7fffffffffffffffll;
constexpr int ITEM_BITS = 24;

// The best score, and of equals the flip that has been free the longest.
struct Choice {
    f64 score = NO_SCORE;
    i64 rank = NO_RANK;

    LANE_FN void consider(f64 own_score, i32 free_from, int item) {
        const i64 own_rank = i64(free_from) * (1 << ITEM_BITS) + item;
        if (own_score > score || (own_score == score && own_rank < rank))
            score = own_score, rank = own_rank;
    }

    // Of all threads; -1 if none has one.
    LANE_FN int item() const {
        const f64 best = max_over_threads(score);
        const i64 first = -max_over_threads(score == best ? -rank : -NO_RANK);
        return first == NO_RANK ? -1 : int(first & ((1 << ITEM_BITS) - 1));
    }
};

template <class T> struct Lane {
    const ViolationArgs<T>& args;
    const i64 lane;
    const int n, o, n_words;
    const u64 key;
    f64* const signs;  // per item: 1 if a flip would take it, otherwise -1
    f64* const scores;
    i32* const free_from;  // per item: the step at which its tabu ends
    f64* const activities;
    f64* const weights;
    f64* const floors;
    u64* const broken;  // a bit for each row
    T* const point;
    int n_broken = 0, n_broken_floors = 0, n_found = 0, step = 0;
    i64 work = 0;

    LANE_FN Lane(const ViolationArgs<T>& args, i64 lane, Scratch& scratch)
        : args(args), lane(lane), n(args.n_items), o(args.n_objectives),
          n_words(args.n_rows / 64 + 1), key(args.keys[lane]), signs(scratch.take<f64>(n)),
          scores(scratch.take<f64>(n)), free_from(scratch.take<i32>(n)),
          activities(scratch.take<f64>(args.n_rows)), weights(scratch.take<f64>(args.n_rows)),
          floors(scratch.take<f64>(o)), broken(scratch.take<u64>(args.n_rows / 64 + 1)),
          point(scratch.take<T>(o)) {}

    LANE_FN void run() {
        start();
        for (;; ++step) {
            if (n_broken == n_broken_floors) offer();
            if (n_found == args.slots || work >= args.work_limit) break;
            if (!n_broken) raise_a_floor();
            int item = best_flip();
            if (item < 0) {
                weigh_broken_rows();
                item = best_flip_in(some_broken_row());
            }
            if (item >= 0) flip(item);
        }
        if (thread() == 0)
            args.n_found[lane] = n_found, args.works[lane] = work, args.steps[lane] = step;
    }

private:
    struct Sides {
        f64 lower, upper;
        LANE_FN f64 violation(f64 activity) const {
            return larger(larger(lower - activity, activity - upper), 0.0);
        }
        LANE_FN f64 relief(f64 activity, f64 change) const {
            return violation(activity) - violation(activity + change);
        }
    };

    LANE_FN Sides sides_of(int row) const {
        return {row < o ? floors[row] : args.lower[row], args.upper[row]};
    }
    LANE_FN u32 random(int purpose, u32 count) const {
        return below(draw(key, u64(n) + 3 * u64(step) + purpose), count);
    }

    LANE_FN void start() {
        const u8* packed = args.starts + lane * ((n + 7) / 8);
        FOR_SHARED(item, n) {
            signs[item] = packed[item / 8] >> (7 - item % 8) & 1 ? -1 : 1;
            free_from[item] = -i32(draw(key, item) >> 12);
        }
        FOR_SHARED(j, o) floors[j] = f64(args.floors[lane * o + j]);
        FOR_SHARED(w, n_words) broken[w] = 0;
        sync();
        FOR_SHARED(row, args.n_rows) {
            f64 activity = 0;
            ROLLED for (int k = args.row_starts[row]; k < args.row_starts[row + 1]; ++k)
                activity += signs[args.row_items[k]] < 0 ? args.row_values[k] : 0;
            activities[row] = activity, weights[row] = args.units[row];
        }
        sync();
        FOR_SHARED(item, n) {
            f64 score = 0;
            ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k) {
                const int row = args.item_rows[k];
                score += weights[row] *
                         sides_of(row).relief(activities[row], signs[item] * args.item_values[k]);
            }
            scores[item] = score;
        }
        ROLLED for (int row = 0; row < args.n_rows; ++row)
            if (sides_of(row).violation(activities[row]) > 0) mark(row, 1);
        sync();
        work = 6 * i64(args.item_starts[n]) + 8 * (n + args.n_rows);
    }

    LANE_FN void mark(int row, int change) {
        n_broken += change, n_broken_floors += row < o ? change : 0;
        if (thread() == 0) broken[row / 64] ^= 1ull << row % 64;
    }

    // Adds gain(the change that a flip makes in the row) to the score of each of its items.
    template <class Gain> LANE_FN void rescore(int row, Gain gain) {
        const int first = args.row_starts[row], length = args.row_starts[row + 1] - first;
        FOR_SHARED(k, length) {
            const int item = args.row_items[first + k];
            scores[item] += gain(signs[item] * args.row_values[first + k]);
        }
        sync();
        work += ROW_WORK + ENTRY_WORK * length;
    }

    LANE_FN void flip(int item) {
        const f64 sign = signs[item], score = scores[item];
        sync();
        ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k) {
            const int row = args.item_rows[k];
            const Sides sides = sides_of(row);
            const f64 before = activities[row], after = before + sign * args.item_values[k];
            const f64 weight = weights[row], largest = args.largest[row];
            const f64 was = sides.violation(before), is = sides.violation(after);
            sync();
            if (thread() == 0) activities[row] = after;
            if ((was > 0) != (is > 0)) mark(row, is > 0 ? 1 : -1);
            work += ROW_WORK / 2;
            if (smaller(before, after) - largest >= sides.lower &&
                larger(before, after) + largest <= sides.upper)
                continue;
            rescore(row, [&](f64 change) {
                return weight * ((is - sides.violation(after + change)) -
                                 (was - sides.violation(before + change)));
            });
        }
        if (thread() == 0) {
            signs[item] = -sign, scores[item] = -score;
            free_from[item] = step + SHORTEST_TENURE + random(0, TENURE_SPREAD);
        }
        sync();
    }

    LANE_FN int best_flip() {
        Choice choice;
        FOR_SHARED(item, n)
            if (scores[item] > 0 && free_from[item] <= step)
                choice.consider(scores[item], free_from[item], item);
        work += STEP_WORK + n;
        return choice.item();
    }

    // Of those that mend the row. A tabu one is the last resort.
    LANE_FN int best_flip_in(int row) {
        const int first = args.row_starts[row], length = args.row_starts[row + 1] - first;
        const f64 way = activities[row] < sides_of(row).lower ? 1 : -1;
        Choice choice;
        FOR_SHARED(k, length) {
            const int item = args.row_items[first + k];
            if (way * signs[item] * args.row_values[first + k] > 0)
                choice.consider(free_from[item] <= step ? scores[item] : NO_SCORE, free_from[item],
                                item);
        }
        work += ROW_WORK + ENTRY_WORK * length;
        return choice.item();
    }

    // The floors rise only while the other rows hold, so the search keeps coming back to those.
    LANE_FN void weigh_broken_rows() {
        const bool is_feasible = n_broken == n_broken_floors;
        sync();
        ROLLED for (int w = 0; w < n_words; ++w) {
            for (u64 rest = broken[w]; rest; rest &= rest - 1) {
                const int row = 64 * w + lowest_bit(rest);
                if (row < o && !is_feasible) continue;
                const Sides sides = sides_of(row);
                const f64 unit = args.units[row], activity = activities[row];
                if (thread() == 0) weights[row] += unit;
                rescore(row, [&](f64 change) { return unit * sides.relief(activity, change); });
            }
        }
        work += 2 * n_words;
    }

    // A floor only if no other row is broken.
    LANE_FN int some_broken_row() const {
        const int skipped = n_broken > n_broken_floors ? n_broken_floors : 0;
        int rank = skipped + random(1, n_broken - skipped), w = 0;
        for (; rank >= count_bits(broken[w]); ++w) rank -= count_bits(broken[w]);
        u64 rest = broken[w];
        for (; rank; --rank) rest &= rest - 1;
        return 64 * w + lowest_bit(rest);
    }

    // The corner is reached, so the next is one of those above the point.
    LANE_FN void raise_a_floor() {
        const int row = random(2, o);
        const Sides old = sides_of(row), raised{activities[row] + 1, old.upper};
        const f64 weight = weights[row], activity = activities[row];
        sync();
        if (thread() == 0) floors[row] = raised.lower;
        mark(row, 1);
        rescore(row, [&](f64 change) {
            return weight * (raised.relief(activity, change) - old.relief(activity, change));
        });
    }

    LANE_FN void offer() {
        sync();
        FOR_SHARED(j, o) point[j] = T(activities[j]);
        sync();
        work += 40 + o * n_found;
        Filter<T> known{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1};
        if (known.covers(point)) return;
        ROLLED for (int slot = n_found - 1; slot >= 0; --slot) {
            bool covers = true;
            ROLLED for (int j = 0; j < o; ++j)
                covers &= args.found_points[(slot * args.n_lanes + lane) * o + j] >= point[j];
            if (covers) return;
        }
        const i64 place = n_found++ * args.n_lanes + lane;
        const int n_bytes = (n + 7) / 8;
        FOR_SHARED(j, o) args.found_points[place * o + j] = point[j];
        FOR_SHARED(byte, n_bytes) {
            int bits = 0;
            ROLLED for (int item = 8 * byte; item < 8 * byte + 8; ++item)
                bits = 2 * bits + (item < n && signs[item] < 0);
            args.found_records[place * n_bytes + byte] = u8(bits);
        }
        if (thread() == 0) args.found_stamps[place] = step;
        work += 1000 + n;
    }
};

}  // namespace violation

template <class T>
LANE_FN void run_violation(const ViolationArgs<T>& args, i64 lane, Scratch scratch) {
    violation::Lane<T>(args, lane, scratch).run();
}
