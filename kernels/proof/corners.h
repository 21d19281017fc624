// The corners that a lane was given, which of them are open at its node, and the points it found.
#pragma once
#include "proof/node.h"

namespace proof {

template <class T> struct Corners {
    Node<T>& node;
    const ProofArgs<T>& args;
    const i64 lane;
    const int o;
    Uniform<int> count;
    i64* const points;  // (NODE_CORNERS, objectives), without the margins
    f64* const gaps;    // under the latest prices
    const Set open;
    const Set beaten;   // by a point that this lane found, margin and all
    i64* const found;   // (slots, objectives)
    i64* const probe;   // the point on offer
    Uniform<int> n_found;
    Uniform<bool> is_full;

    LANE_FN Corners(Node<T>& node, i64 lane, Scratch& scratch)
        : node(node), args(node.args), lane(lane), o(args.n_objectives),
          points(scratch.take<i64>(NODE_CORNERS * o)),
          gaps(scratch.take<f64>(NODE_CORNERS)),
          open(scratch.take_near<u64>(MASK_WORDS), MASK_WORDS),
          beaten(scratch.take_near<u64>(MASK_WORDS), MASK_WORDS),
          found(scratch.take<i64>(args.slots * o)), probe(scratch.take<i64>(o)) {}

    LANE_FN void load() {
        const i32* given = args.node_corners + lane * args.corner_stride;
        start_over(args.corner_counts[lane],
                   [&](int c) { return args.corners + i64(given[c]) * o; });
    }

    template <class Corner> LANE_FN void start_over(int n_corners, Corner corner) {
        count = n_corners;
        FOR_SHARED(c, count) {
            ROLLED for (int j = 0; j < o; ++j) points[c * o + j] = corner(c)[j];
            gaps[c] = c == count / 2;  // the first prices are for the middle corner
        }
        FOR_SHARED(w, beaten.length) beaten[w] = 0;
        sync();
    }

    LANE_FN Word all(int w) const { return first_bits(count - w * WORD_BITS); }

    // The open corner with the widest gap, or -1.
    LANE_FN int deepest() const {
        i64 best = -1;
        open.share([&](int c) { best = larger(best, key_of(gaps[c], c)); });
        best = node.warps.max(best);
        return best < 0 ? -1 : int(best & INDEX_MASK);
    }

    PHASE_FN f64 widest_gap() const {
        Number widest{0};
        open.share([&](int c) { widest.bits = larger(widest.bits, Number{gaps[c]}.bits); });
        widest.bits = node.warps.max(widest.bits);
        return widest.value;
    }

    // The node's selection must be the best at these prices for the first `rows` rows. What the
    // flips of any other cost, and the priced surplus of its rows over a corner, then add up to at
    // most that corner's gap. So a corner with a negative gap is closed.
    PHASE_FN void close_by_bound(const f64* prices, int rows) {
        f64 common = 0;
        ROLLED for (int row = 0; row < rows; ++row) {
            common += prices[row] * args.roundings[row];
            if (row >= o) common += prices[row] * f64(node.sums[row] - args.floors[row]);
        }
        const int n_open = open.size();
        node.work.shared(2 * o * n_open, n_open);
        open.keep_where([&](int c) {
            f64 gap = common;
            ROLLED for (int j = 0; j < o; ++j)
                gap += prices[j] * f64(node.sums[j] - points[c * o + j] - args.margins[j]);
            return (gaps[c] = gap) >= 0;
        });
    }

    LANE_FN bool reaches(const i64* point, const i64* least, bool with_margin = false) const {
        bool does = true;
        ROLLED for (int j = 0; j < o; ++j)
            does &= point[j] >= least[j] + (with_margin ? args.margins[j] : 0);
        return does;
    }

    LANE_FN void offer_selection() {
        int is_new = 0;
        open.share([&](int c) { is_new |= reaches(node.sums, points + c * o); });
        if (node.warps.max(is_new) && node.is_feasible())
            offer([&](int j) { return node.sums[j]; }, [](Set) {});
    }

    // By one thread: whether the lane has a point as good.
    template <class Objective> LANE_FN bool has_found(Objective objective) const {
        ROLLED for (int k = n_found - 1; k >= 0; --k) {
            int j = 0;
            while (j < o && found[k * o + j] >= objective(j)) ++j;
            if (j == o) return true;
        }
        return false;
    }

    // Keeps the point unless the lane has one as good. `change` turns the node's selection into
    // the point's. With no slot left, the point is lost and `is_full` says so.
    template <class Objective, class Change>
    PHASE_FN void offer(Objective objective, Change change) {
        sync();  // all have finished with the old probe
        FOR_SHARED(j, o) probe[j] = objective(j);
        sync();
        node.work.serial(OFFER_WORK);
        node.work.shared(o * n_found, n_found);
        i64 slot = n_found;
        FOR_SHARED(k, n_found) {
            if (reaches(found + k * o, probe)) slot = -1;
            else if (reaches(probe, found + k * o)) slot = smaller<i64>(slot, k);
        }
        slot = node.warps.min(slot);
        if (slot == args.slots) is_full = true;
        if (slot < 0 || slot == args.slots) return;
        if (slot == n_found) n_found += 1;
        const i64 place = slot * args.n_lanes + lane;
        const Set record(args.found_records + place * args.n_words, args.n_words);
        sync();  // all have read the found points
        FOR_SHARED(j, o) found[slot * o + j] = args.found_points[place * o + j] = probe[j];
        FOR_SHARED(w, record.length) record[w] = node.selected[w];
        alone([&] {
            args.found_stamps[place] = slot;
            change(record);
        });
        beaten.rewrite([&](int w) {
            return beaten[w] | bits_where(all(w), [&](int k) {
                       return reaches(probe, points + (w * WORD_BITS + k) * o, !args.is_sparse);
                   });
        });
    }
};

}  // namespace proof
