// A lane's dealings with the host: the node that it is given, and the points, open nodes and bounds
// that it hands back.
#pragma once
#include "tree/corners.h"
#include "tree/level.h"

namespace tree {

using Args = TreeArgs<i64>;

struct Exchange {
    const Args& args;
    const i64 lane;
    i64& work;
    const int o, node_words;
    const u64* const root;
    i64* const found;  // (n_known + slots, objectives): the known points come first
    int n_found, n_open = 0, n_planes = 0;

    Exchange(const Args& args, i64 lane, i64& work, Scratch& scratch)
        : args(args), lane(lane), work(work), o(args.n_objectives),
          node_words(2 * args.n_words + args.basis_words),
          root(args.node_items + lane * node_words),
          found(scratch.take<i64>((args.n_known + args.slots) * o)), n_found(args.n_known) {
        for (int k = 0; k < n_found * o; ++k) found[k] = args.known_points[lane * n_found * o + k];
    }

    void finish() const {
        args.n_found[lane] = n_found - args.n_known;
        args.n_open[lane] = n_open, args.n_bound[lane] = n_planes, args.works[lane] = work;
    }

    i8 given_state(int item) const {
        return has_bit(root, item) ? FREE : has_bit(root + args.n_words, item);
    }

    const u64* given_basis() const { return root + 2 * args.n_words; }

    Corners given_corners(Scratch& scratch) const {
        i64* pool = scratch.take<i64>(POOL_WORDS);
        Corners open{pool, pool + POOL_WORDS, o};
        for (const int count = args.corner_counts[lane]; open.count < count; ++open.count) {
            Corner& corner = open[open.count];
            corner.origins = 1ull << open.count;
            corner.gap = open.count == count / 2;  // the first prices are for the middle corner
            for (int j = 0; j < o; ++j) corner.at[j] = given_corner(open.count)[j];
        }
        return open;
    }

    // False if there is no room.
    bool raise(Corners& open) const {
        for (; open.n_raised < n_found; ++open.n_raised)
            if (!open.raise_above(found + open.n_raised * o, work)) return false;
        return true;
    }

    // Whether a new point reaches an open corner.
    bool has_news(const Corners& open) const {
        for (int k = open.n_raised; k < n_found; ++k)
            for (int c = 0; c < open.count; ++c)
                if (reaches(found + k * o, open[c].at, o)) return true;
        return false;
    }

    // The domain's selection, which must be whole and feasible. False if it is new, but lost.
    bool offer(const Level& level) {
        i64 point[MOST_OBJECTIVES];
        for (int j = 0; j < o; ++j)
            point[j] = i64((level.sub.offsets[j] + level.domain.most[j]) / args.scales[j]);
        bool is_new = false;
        for (int c = 0; c < args.corner_counts[lane] && !is_new; ++c)
            is_new = reaches(point, given_corner(c), o);
        for (int k = n_found - 1; k >= 0 && is_new; --k) is_new = !reaches(found + k * o, point, o);
        work += 3 * (args.corner_counts[lane] + n_found);
        const i64 slot = n_found - args.n_known, place = slot * args.n_lanes + lane;
        const bool is_full = slot == args.slots;
        if (!is_new || is_full) return !(is_new && is_full);
        for (int j = 0; j < o; ++j) {
            args.found_points[place * o + j] = point[j];
            found[n_found * o + j] = point[j] + (args.is_sparse ? args.margins[j] : 0);
        }
        write_ones(level, args.found_records + place * args.n_words);
        args.found_stamps[place] = n_found++;
        work += 1000;  // the host's, to merge it
        return true;
    }

    void leave_open(const Level& level, const Corners& open, int branchings) {
        if (!args.keeps_open) {
            n_open = 1, args.open_stamps[lane] = 0;
            return;
        }
        const i64 place = n_open * args.n_lanes + lane;
        u64* entry = args.open_entries + place * (node_words + 2);
        fill(entry, args.n_words, 0ull);
        for (int item = 0; item < level.sub.n_items; ++item)
            if (level.domain.is_free(item)) set_bit(entry, level.sub.item_ids[item]);
        write_ones(level, entry + args.n_words);
        level.write_basis(entry + 2 * args.n_words, args.basis_words, args.n_items);
        entry[node_words] = open.origins(), entry[node_words + 1] = branchings;
        args.open_gaps[place] = open.widest;
        args.open_stamps[place] = args.stack_depth - n_open++;  // the deepest is the host's next
    }

    // For the certificate. It holds for the whole model if the given node fixes no item.
    void report_plane(const Bound& bound) {
        if (n_planes == MOST_PLANES) return;
        const i64 place = n_planes * args.n_lanes + lane;
        f64* plane = args.bound_planes + place * (o + 1);
        args.bound_stamps[place] = n_planes++;
        for (int j = 0; j < o; ++j) plane[j] = bound.weighting[j] * args.scales[j];
        plane[o] = bound.unfixed;
    }

private:
    const i64* given_corner(int c) const {
        return args.corners + i64(args.node_corners[lane * args.corner_stride + c]) * o;
    }

    void write_ones(const Level& level, u64* words) const {
        for (int w = 0; w < args.n_words; ++w) words[w] = root[args.n_words + w];
        level.write_ones(words);
        work += 2 * args.n_items;
    }
};

}  // namespace tree
