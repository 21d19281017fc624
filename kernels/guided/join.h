// A guided lane's meet-in-the-middle pass. It lists the cheapest subsets of two random halves of
// the core, and offers every pair of them that is feasible and within the lane's gap limit. A pair
// with a small gap leaves little spare room, so a subset's partners are in a few cells of a grid.
// twin/join.py does the same in NumPy.
#pragma once
#include "guided/grid.h"

// The lane stops only between rounds, so what it finds does not depend on the team's size.
// Rounds double in length, so that few of them overflow the slots.
constexpr int LONGEST_ROUND = 512;
// Work is counted, never timed. These are roughly nanoseconds on one core.
constexpr i64 LISTING_WORK = 12, LINE_WORK = 8, PAIRS_PER_WORK = 2;
constexpr i64 FIRST_JOIN_STAMP = 1ll << 40;

template <class T> struct Join {
    Core<T>& core;
    const Subsets<T>&left, &right;  // the left rows include the base
    const Grid<T>& grid;
    const T gap_limit;
    const i64 window_along, window_across;
    const i64 levels_per_cost;  // in units of 2^-32
    i64 pairs = 0, dear_work = 0;  // by this thread; the latter for lines and offers

    LANE_FN void pair_up(int subset) {
        const T* row = left.rows + subset * core.row_length;
        const T* overloads = row + core.o;
        // What this subset's cost leaves of the gap limit is all that spare room may take.
        const i64 spent = smaller(row[core.cost_column()], gap_limit) * levels_per_cost >> 32;
        const i64 room_along = -overloads[0], room_across = -overloads[1];
        const i64 low_along = larger<i64>(room_along - window_along * (LEVELS - spent) / LEVELS,
                                          grid.along.lowest);
        const i64 low_across = larger<i64>(room_across - window_across * (LEVELS - spent) / LEVELS,
                                           grid.across.lowest);
        const i64 high_along = smaller<i64>(room_along, grid.along.highest);
        const i64 high_across = smaller<i64>(room_across, grid.across.highest);
        if (low_along > high_along || low_across > high_across) return;

        const int first_cell = grid.along.cell(T(low_along));
        const int end_cell = grid.along.cell(T(high_along)) + 1;
        const int last_line = grid.across.cell(T(high_across));
        for (int line = grid.across.cell(T(low_across)); line <= last_line; ++line) {
            const i32* starts = grid.starts + line * grid.line_length;
            scan(subset, row, starts[first_cell], starts[end_cell]);
        }
    }

    LANE_FN void scan(int subset, const T* row, int place, int end) {
        const int m = core.m, stride = grid.stride;
        const T* overloads = row + core.o;
        const T gap_room = gap_limit - overloads[m], room_0 = -overloads[0], room_1 = -overloads[1];
        dear_work += LINE_WORK;
        pairs += end - place;
        if (THREADS > 1 && place == end) return;  // a CPU does better to load than to branch
        do {
            const T* columns = grid.columns + place;
            const u32 refused = strip_bits((load_strip(columns + m * stride) > gap_room) |
                                           (load_strip(columns) > room_0) |
                                           (load_strip(columns + stride) > room_1));
            u32 matches = ~refused & ((1u << smaller(end - place, STRIP<T>)) - 1);
            ROLLED for (int l = 2; l < m && matches; ++l)
                matches &= ~strip_bits(load_strip(columns + l * stride) > T(-overloads[l]));
            for (; matches; matches &= matches - 1)
                offer(subset, row, grid.subsets[place + lowest_bit(matches)]);
            place += STRIP<T>;
        } while (place < end);
    }

    LANE_FN void offer(int subset, const T* row, int partner) {
        const T* other = right.rows + partner * core.row_length;
        dear_work += core.args.offer_work;
        core.offer(
            FIRST_JOIN_STAMP + i64(subset) * right.count + partner,
            [&](int j) { return row[j] + other[j]; },
            [&](u64* words) {
                left.mark(subset, words);
                right.mark(partner, words);
            });
    }
};

// Returns how many slots hold points, the walk's included.
template <class T> LANE_FN int join(Core<T>& core, Scratch scratch) {
    const GuidedArgs<T>& args = core.args;
    Subsets<T> halves[2];
    for (Subsets<T>& half : halves) {
        half.rows = scratch.take<T>(args.list_capacity * core.row_length);
        half.links = scratch.take<i32>(args.list_capacity);
    }
    Subsets<T>&left = halves[0], &right = halves[1];
    list_subsets(core, 0, core.base, left, scratch);
    list_subsets(core, 1, (const T*)nullptr, right, scratch);
    const Grid<T> grid(core, right, scratch);

    const i64 gap_limit = args.gap_limits[core.lane];
    const i64* windows = args.windows + core.lane * 2;
    Join<T> pass{core, left, right, grid, T(gap_limit), windows[0], windows[1],
                 (i64(LEVELS) << 32) / gap_limit};
    // Summed anew each time, because a GPU has no register to spare for it.
    auto work = [&] {
        const i64 effort = core.warps.sum(pass.dear_work * PAIRS_PER_WORK + pass.pairs);
        const i64 listing = LISTING_WORK * (left.count + right.count) * (core.row_length / 8);
        return listing + effort / PAIRS_PER_WORK;
    };
    const int walked = core.n_found();
    int joined = 0, n_found = walked;
    while (joined < left.count && n_found - walked < args.join_slots / 2 &&
           work() < args.work_limits[core.lane]) {
        const int longest = larger<int>(joined, args.first_rounds[core.lane]);
        const int round = smaller(smaller(longest, LONGEST_ROUND), left.count - joined);
        if (thread() == 0) ++core.report()[ROUNDS];
        FOR_SHARED(k, round) pass.pair_up(joined + k);
        const int n_claimed = core.n_found();
        // Which points of an overflowing round got slots is arbitrary, so none of them counts.
        // The host sees the unfinished join, and comes back with a shorter gap limit.
        if (n_claimed - walked > args.join_slots) break;
        n_found = n_claimed;
        joined += round;
    }
    const i64 pairs = core.warps.sum(pass.pairs), all_work = work();
    if (thread() == 0) {
        i64* report = core.report();
        report[PAIRS] = pairs;
        report[WORK] = all_work;
        report[LISTED] = left.count;
        report[JOINED] = joined;
        report[PARTNERS] = right.count;
    }
    return n_found;
}
