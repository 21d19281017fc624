// What the parts of a proof lane share: its arguments, and the node that it is working on.
//
// Every row is a least value: `values @ x >= floor`. The objectives come first, and a corner gives
// their floors. Those and the other dense rows are summed in a join; the rest are narrow rules.
#pragma once
#include "team/common.h"

// A lane's phases are calls, on a GPU too: pasted together they would not fit its registers.
#ifdef __CUDACC_RTC__
#define PHASE_FN __device__ __noinline__
#else
#define PHASE_FN __attribute__((noinline))
#endif

constexpr int NODE_CORNERS = 256;
constexpr int MASK_WORDS = NODE_CORNERS / 64;

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct ProofArgs {
    i64 n_lanes;
    i64 n_items;
    i64 n_words;  // of a set of items
    i64 n_objectives;
    i64 n_dense;
    i64 n_rows;
    i64 row_length;          // n_dense, rounded up to a multiple of 8
    const T* columns;        // (items, row_length)
    const i32* item_starts;  // the non-zeros of all rows, item by item
    const i32* item_rows;
    const f64* item_values;
    const i32* rule_starts;  // those of the narrow rules, rule by rule
    const i32* rule_items;
    const i64* rule_values;
    const i64* floors;
    const i64* widths;     // how far a dense row can be above its floor; negative if it is no axis
    const f64* scales;     // powers of two that bring each row's values under one
    const f64* roundings;  // times a row's price: more than its share of all rounding errors

    const i64* corners;  // (corners, objectives)
    const i64* margins;  // raise every corner
    const f64* strides;  // the direction in which the LP pushes a corner, scaled
    i64 list_capacity;
    i64 stack_depth;
    i64 slots;
    i64 work_limit;

    const u64* node_items;    // (lanes, 2 * n_words): the free items, then the selected ones
    const i32* node_corners;  // (lanes, NODE_CORNERS)
    const i32* corner_counts;
    const f64* boldnesses;

    i32* n_open;
    i64* open_stamps;  // (stack_depth, lanes, ...), so that the host copies the used rows only
    u64* open_entries;  // a node's items, the mask of its corners, and its branchings
    i32* n_found;
    i64* found_stamps;  // (slots, lanes, ...)
    i64* found_points;
    u64* found_records;
    i64* works;
    i64* listed;
    f64* next_boldnesses;
};

namespace proof {

constexpr f64 HUGE_NUMBER = 1e300;

LANE_FN f64 magnitude(f64 value) { return value < 0 ? -value : value; }
LANE_FN bool has_bit(const u64* words, int k) { return words[k >> 6] >> (k & 63) & 1; }
LANE_FN u64 bit(int k) { return 1ull << (k & 63); }
LANE_FN u64 first_bits(int count) { return count >= 64 ? ~0ull : count > 0 ? bit(count) - 1 : 0; }

// Numbers that are not negative sort as their bits do. The lowest bits make way for an index.
constexpr i64 INDEX_MASK = (1 << 24) - 1;
constexpr i64 NO_KEY = 0x7fffffffffffffffll;
LANE_FN i64 key_of(f64 value, int index) {
    union { f64 value; i64 bits; } both{value > 0 ? value : 0};
    return (both.bits & ~INDEX_MASK) | index;
}
LANE_FN i64 min_over_threads(i64 value) { return -max_over_threads(-value); }

// The set bits of `word` whose positions pass the test.
template <class Test> LANE_FN u64 bits_where(u64 word, Test test) {
    u64 kept = 0;
    share_out(word, [&](int position, int) { kept |= u64(test(position)) << position; });
    return fold_threads(kept, [](u64 a, u64 b) { return a | b; });
}

// Calls visit(k) for each member of a set, each in one thread of the team.
template <class Visit> LANE_FN void share_set(const u64* words, int n_words, Visit visit) {
    ROLLED for (int w = 0; w < n_words; ++w)
        share_out(words[w], [&](int position, int) { visit(w * 64 + position); });
}

// One thread acts, once all have read what it changes and before any reads it again.
template <class Act> LANE_FN void alone(Act act) {
    sync();
    if (thread() == 0) act();
    sync();
}

// A selection, of which the free items may still change. Sums are exact.
template <class T> struct Node {
    const ProofArgs<T>& args;
    u64* const free;
    u64* const selected;
    i64* const sums;  // per row
    i64 work = 0;     // counted, never timed: roughly nanoseconds on one core

    LANE_FN Node(const ProofArgs<T>& args, Scratch& scratch)
        : args(args), free(scratch.take<u64>(args.n_words)),
          selected(scratch.take<u64>(args.n_words)), sums(scratch.take<i64>(args.n_rows)) {
        FOR_SHARED(w, args.n_words) selected[w] = 0;
        FOR_SHARED(row, args.n_rows) sums[row] = 0;
        sync();
    }

    LANE_FN int sign(int item) const { return has_bit(selected, item) ? -1 : 1; }
    LANE_FN const T* column(int item) const { return args.columns + item * args.row_length; }

    LANE_FN int n_free() const {
        int count = 0;
        ROLLED for (int w = 0; w < args.n_words; ++w) count += count_bits(free[w]);
        return count;
    }

    template <class Visit> LANE_FN void share_entries(int item, Visit visit) const {
        const int first = args.item_starts[item];
        FOR_SHARED(k, args.item_starts[item + 1] - first)
            visit(args.item_rows[first + k], args.item_values[first + k]);
    }

    // The item's values times `factors`, added in the order of the rows.
    LANE_FN f64 weigh(int item, const f64* factors) const {
        f64 total = 0;
        ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k)
            total += factors[args.item_rows[k]] * args.item_values[k];
        return total;
    }

    PHASE_FN void flip_word(int w, u64 items) {
        if (!items) return;
        const u64 before = selected[w];
        for (u64 rest = items; rest; rest &= rest - 1) {
            const i64 sign = before >> lowest_bit(rest) & 1 ? -1 : 1;
            sync();  // another thread may have had these rows
            share_entries(w * 64 + lowest_bit(rest),
                          [&](int row, f64 value) { sums[row] += sign * i64(value); });
        }
        alone([&] { selected[w] = before ^ items; });
    }

    LANE_FN void flip(int item) { flip_word(item >> 6, bit(item)); }

    LANE_FN bool is_feasible() const {
        int broken = 0;
        FOR_SHARED(row, args.n_rows)
            broken |= row >= args.n_objectives && sums[row] < args.floors[row];
        return !max_over_threads(broken);
    }
};

}  // namespace proof
