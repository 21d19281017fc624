// Lists the cheapest subsets of one half of a lane's core.
#pragma once
#include "guided/core.h"

// Costs are counted in levels: the lane's gap limit is LEVELS of them.
constexpr int LEVELS = 256;  // enough that a list can be cut close to any size
constexpr int FULL_LEVELS = 96;  // under half, so that two such flips still fit

// Subset 0 is empty, and every other extends an earlier one by one item.
template <class T> struct Subsets {
    T* rows;
    i32* links;  // earlier subset * CORE + item
    int count;

    LANE_FN void mark(int subset, u64* words) const {
        for (; subset; subset = links[subset] / CORE) {
            const int item = links[subset] % CORE;
            words[item / 64] |= 1ull << item % 64;
        }
    }
};

// Of each two items that are neighbours in cost, a coin sends one to each half.
LANE_FN int member_of_half(u64 key, int pair, int half) {
    return 2 * pair + ((draw(key, pair) >> 31) ^ half);
}

// Past FULL_LEVELS a level counts for less: otherwise a flip that alone takes most of the limit
// would be in neither list. A level is above the item's rank, so that items differ even where
// their costs are equal or tiny, and a list can be cut close to the size that is wanted.
LANE_FN i32 level_of(i64 cost, i64 gap_limit, int rank) {
    const i64 level = cost * LEVELS / gap_limit;
    if (level > LEVELS) return LEVELS;
    return i32(larger<i64>(rank + 1, smaller<i64>(level, FULL_LEVELS + (level - FULL_LEVELS) / 4)));
}

// The highest level, up to `top`, at or under which there are at most `most` subsets.
LANE_FN i32 affordable_level(const i32* item_levels, int n_items, i32 top, i32 most, Warps warps,
                             Scratch scratch) {
    // counts[c]: the subsets of the items so far with level <= c. Negative c reads zeros.
    i32* counts = scratch.take<i32>(2 * LEVELS) + LEVELS;
    i32* next = scratch.take<i32>(2 * LEVELS) + LEVELS;
    FOR_SHARED(c, LEVELS) {
        counts[c - LEVELS] = next[c - LEVELS] = 0;
        counts[c] = 1;
    }
    sync();
    for (int k = 0; k < n_items && item_levels[k] <= top; ++k) {
        FOR_VECS(i32, c, top + 1) {
            const Vec<i32> both = load(counts + c) + load(counts + c - item_levels[k]);
            store(next + c, smaller(both, splat<i32>(most + 1)));
        }
        sync();
        i32* previous = counts;
        counts = next;
        next = previous;
    }
    i64 affordable = 0;
    FOR_SHARED(c, top + 1) affordable += counts[c] <= most;
    return i32(warps.sum(affordable)) - 1;
}

// Fills `list`. Every row starts from `origin`, or from zero without one.
template <class T>
LANE_FN void list_subsets(const Core<T>& core, int half, const T* origin, Subsets<T>& list,
                          Scratch scratch) {
    const GuidedArgs<T>& args = core.args;
    const u64 key = args.keys[core.lane];
    const int row_length = core.row_length, n_pairs = (core.size + 1) / 2;
    const i32 most = i32(args.list_sizes[core.lane]);
    i32* item_levels = scratch.take_near<i32>(CORE / 2);
    i32* levels = scratch.take<i32>(args.list_capacity + BLOCK);

    sync();  // all have finished with this scratch memory
    FOR_SHARED(pair, n_pairs) {
        const int item = member_of_half(key, pair, half);
        const i64 cost = core.flip(item)[core.cost_column()];
        item_levels[pair] =
            item < core.size ? level_of(cost, args.gap_limits[core.lane], pair) : LEVELS;
    }
    FOR_SHARED(subset, most + BLOCK) levels[subset] = subset ? LEVELS : 0;
    FOR_SHARED(column, row_length) list.rows[column] = origin ? origin[column] : 0;
    const i32 top = affordable_level(item_levels, n_pairs, i32(args.list_levels[core.lane]), most,
                                     core.warps, scratch);

    // Dearest first: the list then stays short until the last few items.
    T* const rows = list.rows;
    i32* const links = list.links;
    int count = 1;
    for (int pair = n_pairs - 1; pair >= 0; --pair) {
        const i32 level = item_levels[pair];
        if (level > top) continue;
        const int item = member_of_half(key, pair, half), before = count;
        const T* flip = core.flip(item);
        for (int start = 0; start < before; start += WARPS * BLOCK) {
            const int first = start + warp() * BLOCK;
            u64 fitting = 0;
            if (first < before) {
                fitting = ~block_bits<i32>(
                    [&](int offset) { return load(levels + first + offset) > top - level; });
                if (before - first < BLOCK) fitting &= (1ull << (before - first)) - 1;
            }
            int total;
            const int place = count + core.warps.before_warp(count_bits(fitting), total);
            sync();  // the last block extends into what is written next
            share_in_warp(fitting, [&](int offset, int rank) {
                const int from = first + offset, to = place + rank;
                levels[to] = levels[from] + level;
                links[to] = from * CORE + item;
                ROLLED for (int column = 0; column < row_length; column += STRIP<T>)
                    store_strip(rows + to * row_length + column,
                                load_strip(rows + from * row_length + column) +
                                    load_strip(flip + column));
            });
            count += total;
            sync();
        }
    }
    list.count = count;
}
