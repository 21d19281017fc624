// What the parts of a proof lane share: its arguments, and the node that it is working on.
//
// The whole team shares each loop over items, corners, moves or subsets. Rows are few, so each warp
// repeats a search over them, which takes no barrier.
//
// Every row is a least value: `values @ x >= floor`. The objectives come first, and a corner gives
// their floors. Those and the other dense rows are summed in a join; the rest are narrow rules.
#pragma once
#include "proof/sets.h"
#include "proof/tuning.h"
#include "proof/work.h"
#include "team/objects.h"

// A lane's phases are calls, on a GPU too: pasted together they would not fit its registers.
// A caller's registers add to its callee's, so a long phase is called with little in hand.
#ifdef __CUDACC_RTC__
#define PHASE_FN __device__ __noinline__
#else
#define PHASE_FN __attribute__((noinline))
#endif

constexpr int NODE_CORNERS = 256;  // at most: each adds to every node's mask and to its bounding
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
    i64 is_sparse;       // any point that reaches a corner beats it, and only the host raises it
    i64 list_capacity;
    i64 stack_depth;
    i64 slots;
    i64 work_limit;    // no node is started past this
    i64 work_ceiling;  // and no pivot past this
    i64 warps;  // of a lane on a GPU

    const u64* node_items;    // (lanes, 2 * n_words): the free items, then the selected ones
    const i32* node_corners;  // (lanes, corner_stride)
    i64 corner_stride;
    const i32* corner_counts;
    const f64* plan_ratios;

    i32* n_open;
    i64* open_stamps;  // (stack_depth, lanes, ...), so that the host copies the used rows only
    u64* open_entries;  // a node's items, the mask of its corners, and its branchings
    i32* n_found;
    i64* found_stamps;  // (slots, lanes, ...)
    i64* found_points;
    u64* found_records;
    i64* works;
    i64* longest_warps;
    i64* listed;
    f64* next_plan_ratios;
};

namespace proof {

constexpr f64 HUGE_NUMBER = 1e300;
constexpr f64 TINY_NUMBER = 1e-200;  // stands in for a divisor of zero

LANE_FN f64 magnitude(f64 value) { return value < 0 ? -value : value; }

// Numbers that are not negative sort as their bits do. The lowest bits make way for an index.
constexpr i64 INDEX_MASK = (1 << 24) - 1;
constexpr i64 NO_KEY = 0x7fffffffffffffffll;
union Number {
    f64 value;
    i64 bits;
};
LANE_FN i64 key_of(f64 value, int index) {
    return (Number{value > 0 ? value : 0}.bits & ~INDEX_MASK) | index;
}

// A selection, of which the free items may still change. Sums are exact.
template <class T> struct Node {
    const ProofArgs<T>& args;
    const Warps warps;
    const Set free, selected;
    i64* const sums;  // per row
    Work work;

    LANE_FN Node(const ProofArgs<T>& args, Scratch& scratch)
        : args(args), warps(scratch), free(scratch.take<u64>(args.n_words), args.n_words),
          selected(scratch.take<u64>(args.n_words), args.n_words),
          sums(scratch.take<i64>(args.n_rows)), work{int(args.warps) * FULL_WARP} {}

    LANE_FN void clear() const {
        FOR_SHARED(w, selected.length) selected[w] = 0;
        FOR_SHARED(row, args.n_rows) sums[row] = 0;
        sync();
    }

    LANE_FN int sign(int item) const { return selected.has(item) ? -1 : 1; }
    LANE_FN const T* column(int item) const { return args.columns + item * args.row_length; }

    // The item's values times `factors`, added in the order of the rows.
    LANE_FN f64 weigh(int item, const f64* factors) const {
        f64 total = 0;
        ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k)
            total += factors[args.item_rows[k]] * args.item_values[k];
        return total;
    }

    // By one thread. Others may flip too, but none may read the selection or the sums meanwhile.
    LANE_FN void flip(int item) const {
        const i64 sign = toggle(&selected.word_of(item), bit(item)) & bit(item) ? -1 : 1;
        const int end = args.item_starts[item + 1];
        ROLLED for (int k = args.item_starts[item]; k < end; ++k)
            add_to(sums + args.item_rows[k], sign * i64(args.item_values[k]));
    }

    // Flips item_at(k) for each k under `count`, unless that is negative.
    template <class Item> LANE_FN void flip_some(int count, Item item_at) const {
        ROLLED for (int first = 0; first < count; first += THREADS) {
            const int item = first + thread() < count ? item_at(first + thread()) : -1;
            sync();
            if (item >= 0) flip(item);
            sync();
        }
    }

    // Flips the items of each Word that changes(w) gives, which one warp computes together.
    template <class Changes> LANE_FN void flip_words(Changes changes) const {
        sync();
        FOR_WARPS(w, selected.length) {
            const Word items = changes(w);
            sync_warp();
            share_word(items, [&](int position, int) { flip(w * WORD_BITS + position); });
        }
        sync();
    }

    LANE_FN bool is_feasible() const {
        int broken = 0;
        FOR_WARP(row, args.n_rows)
            broken |= row >= args.n_objectives && sums[row] < args.floors[row];
        return !max_over_threads(broken);
    }
};

}  // namespace proof
