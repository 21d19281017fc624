// Raises corners above new points, as if those came one at a time. For CPUs only.
//
// A corner that a point covers makes way for one child in each objective. A child is a corner only
// if earlier points still bar it from being lowered in every other. So each new corner has one
// parent, and lanes need not compare theirs. archive/corners.py does the same in NumPy.
#pragma once
#include "archive/filter.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct CornersArgs {
    i64 n_objectives;
    i64 n_points;
    const T* points;  // in the order in which they came
    const T* bottom;
    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    const i64* leaf_points;

    i64 corners_per_lane;
    const T* corners;  // (lanes, corners_per_lane, objectives)
    const i64* counts;

    i64 room;  // for new corners. More are only counted,
    i64 most;  // and past this, lanes give up
    i64* n_raised;
    T* raised;
    i64* parents;
};

namespace corners {

constexpr int MOST_OBJECTIVES = 32;  // the bits of a mask
constexpr i32 COVERS = -1;

// A point that covers the corner, or would if that were one lower in the objective that it bars.
struct Neighbour {
    i32 point, bars;
};

template <class T> struct Lane {
    const CornersArgs<T>& args;
    const int o;
    Neighbour* const neighbours;
    i64 parent = 0;
    T corner[MOST_OBJECTIVES];

    void raise(i64 given) {
        parent = given;
        T lowered[MOST_OBJECTIVES];
        for (int j = 0; j < o; ++j) lowered[j] = (corner[j] = args.corners[given * o + j]) - 1;
        const Filter<T> filter{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1};
        split(gather(filter, lowered, 0, 0, 0));
    }

private:
    const T* point(Neighbour neighbour) const { return args.points + i64(neighbour.point) * o; }

    // Appends those under a node of the filter to the `count` so far.
    int gather(const Filter<T>& filter, const T* lowered, int level, i64 index, int count) const {
        u32 open = filter.entries_covering(filter.level_starts[level] + index, lowered);
        for (; open; open &= open - 1) {
            const i64 child = index * FAN + lowest_bit(open);
            if (level < filter.depth - 1) {
                count = gather(filter, lowered, level + 1, child, count);
                continue;
            }
            Neighbour own{i32(args.leaf_points[child]), COVERS};
            int n_short = 0;
            for (int j = 0; j < o; ++j)
                if (point(own)[j] < corner[j]) own.bars = j, ++n_short;
            if (n_short <= 1) neighbours[count++] = own;
        }
        return count;
    }

    // The first `count` neighbours are the corner's. It reorders them, but leaves them as they are.
    void split(int count) {
        i32 first = i32(args.n_points);
        for (int k = 0; k < count; ++k)
            if (neighbours[k].bars == COVERS) first = smaller(first, neighbours[k].point);
        if (first == args.n_points) return report();
        if (__atomic_load_n(args.n_raised, __ATOMIC_RELAXED) > args.most) return;
        const T* cover = args.points + i64(first) * o;
        for (u32 rest = children(count, first); rest; rest &= rest - 1) {
            const int j = lowest_bit(rest);
            int kept = 0;
            for (int k = 0; k < count; ++k) {
                Neighbour own = neighbours[k];
                if (point(own)[j] < cover[j] + (own.bars != COVERS)) continue;
                if (point(own)[j] == cover[j]) own.bars = j;
                neighbours[k] = neighbours[kept], neighbours[kept++] = own;
            }
            const T before = corner[j];
            corner[j] = cover[j] + 1;
            split(kept);
            corner[j] = before;
            for (int k = 0; k < kept; ++k)
                if (neighbours[k].bars == j) neighbours[k].bars = COVERS;
        }
    }

    // The objectives in which the corner, raised above the point `first`, is a corner again.
    u32 children(int count, i32 first) const {
        const T* cover = args.points + i64(first) * o;
        u32 barred[MOST_OBJECTIVES] = {}, all = ~0u >> (MOST_OBJECTIVES - o);
        for (int k = 0; k < count; ++k) {
            if (neighbours[k].point >= first) continue;
            for (int j = 0; j < o; ++j)
                barred[neighbours[k].bars] |= u32(point(neighbours[k])[j] > cover[j]) << j;
        }
        for (int j = 0; j < o; ++j)
            if (corner[j] > args.bottom[j]) all &= barred[j] | 1u << j;
        return all;
    }

    void report() const {
        const i64 place = __atomic_fetch_add(args.n_raised, 1, __ATOMIC_RELAXED);
        if (place >= args.room) return;
        args.parents[place] = parent;
        for (int j = 0; j < o; ++j) args.raised[place * o + j] = corner[j];
    }
};

}  // namespace corners

template <class T> void run_corners(const CornersArgs<T>& args, i64 lane, Scratch scratch) {
    corners::Lane<T> own{args, int(args.n_objectives), (corners::Neighbour*)scratch.next};
    for (i64 k = 0; k < args.counts[lane]; ++k) own.raise(lane * args.corners_per_lane + k);
}
