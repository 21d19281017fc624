// The archive's filter: is a point weakly dominated by one that is known?
//
// The known points are the leaves of a tree in which every entry holds the maxima of the entries
// under it. A node is FAN entries, stored objective by objective. archive/filter.py builds it.
#pragma once
#include "team/common.h"

constexpr int FAN = 8;

template <class T> struct Filter {
    const T* nodes;
    const i64* level_starts;  // the first node of each level, from the root down
    int depth;
    int n_objectives;
    i64 last_leaf;  // the node that covered a point most recently

    LANE_FN u32 entries_covering(i64 node, const T* point) const {
        const T* entries = nodes + node * n_objectives * FAN;
        u32 found = 0;
        UNROLL
        for (int k = 0; k < FAN; k += STRIP<T>) {
            auto falls_short = load_strip(entries + k) < point[0];
            ROLLED for (int j = 1; j < n_objectives; ++j)
                falls_short |= load_strip(entries + j * FAN + k) < point[j];
            found |= strip_bits(falls_short) << k;
        }
        return ~found & ((1u << FAN) - 1);
    }

    // Successive points are often alike, so this is worth a try before the whole tree.
    LANE_FN bool last_leaf_covers(const T* point) const {
        return last_leaf >= 0 && entries_covering(last_leaf, point);
    }

    // Depth first. `trail` keeps one byte a level: the entries still to be tried there.
    LANE_FN bool covers(const T* point) {
        u64 trail = 0;
        i64 index = 0;
        for (int level = 0;; ++level) {
            const i64 node = level_starts[level] + index;
            const u32 open = entries_covering(node, point);
            if (!open) {
                if (!trail) return false;
                const int spent = lowest_bit(trail) / FAN;  // levels with nothing left to try
                trail >>= spent * FAN;
                level -= spent + 1;
                index >>= 3 * (spent + 1);
            } else if (level < depth - 1) {
                trail = trail << FAN | open;
            } else {
                last_leaf = node;
                return true;
            }
            index = index * FAN + lowest_bit(trail);
            trail &= trail - 1;
        }
    }
};
