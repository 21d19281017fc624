// What the two halves of a guided lane share: its core, and its way to the archive.
//
// A row describes a set of flips by what they change: the objectives, then each constraint's
// overload, the gap to the LP bound, and the cost (the reduced profit given up). The base row
// holds those values for the lane's starting selection, so base + flips is a candidate, and it is
// feasible when no overload is positive. There are at least two constraints, the dearest first.
#pragma once
#include "archive/filter.h"
#include "bounds/core_size.h"
#include "team/warps.h"

constexpr int RECORD_WORDS = CORE / 64;

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct GuidedArgs {
    i64 n_lanes;
    i64 n_objectives;
    i64 n_constraints;
    i64 row_length;  // a multiple of 8
    const i64* core_sizes;
    const T* bases;  // (lanes, row)
    const T* flips;  // (lanes, CORE, row), cheapest first

    const i32* walk_costs;      // (lanes, BLOCK)
    const i32* walk_loads;      // (lanes, constraints, BLOCK): overload as a penalty
    const i32* walk_overloads;  // (lanes, constraints): the same for the base
    const i32* spare_shifts;    // (lanes, constraints): spare room costs 2^-shift of an overload
    const i32* noises;
    const T* walk_gap_limits;  // the largest gap worth offering

    const u64* keys;
    const i64* gap_limits;     // the same for the join
    const i64* windows;        // (lanes, 2): the spare room that would use up the gap limit
    const i64* list_sizes;  // 0: no join
    const i64* list_levels;
    const i64* work_limits;
    const i64* first_rounds;
    i64 list_capacity;
    i64 n_walks;
    i64 walk_length;
    i64 walk_slots;  // a walk ends once it has used so many, and may use BLOCK more
    i64 join_slots;
    i64 offer_work;

    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    const T* margins;  // (lanes, objectives)

    i64 slots;
    i32* n_found;
    T* found_points;  // (slots, lanes, ...), so that the host copies the used slots only
    i64* found_stamps;
    u64* found_records;
    i64* reports;  // (lanes, REPORT_LENGTH)
};

enum Report { STEPS, FINDS, PAIRS, WORK, LISTED, JOINED, PARTNERS, ROUNDS, REPORT_LENGTH };

template <class T> struct Core {
    const GuidedArgs<T>& args;
    const i64 lane;
    const int o, m, row_length, size;
    const T* const base;
    const T* const flips;
    const T* const margins;
    Filter<T> filter;
    const Warps warps;
    T* const probe;  // this thread's own
    i32* const n_claimed;

    LANE_FN Core(const GuidedArgs<T>& args, i64 lane, Scratch& scratch)
        : args(args), lane(lane), o(args.n_objectives), m(args.n_constraints),
          row_length(args.row_length), size(args.core_sizes[lane]),
          base(args.bases + lane * row_length), flips(args.flips + lane * CORE * row_length),
          margins(args.margins + lane * o),
          filter{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1},
          warps(scratch), probe(scratch.take<T>(32 * WARPS * o) + thread() * o),
          n_claimed(scratch.take_near<i32>(1)) {
        if (thread() == 0) *n_claimed = 0;
        sync();
    }

    LANE_FN int gap_column() const { return o + m; }
    LANE_FN int cost_column() const { return o + m + 1; }
    LANE_FN const T* flip(int item) const { return flips + item * row_length; }
    LANE_FN i64* report() const { return args.reports + lane * REPORT_LENGTH; }

    // Called by one thread. If objective(0 .. o - 1) is new, stores it, lets mark(words) set the
    // bits of its flips, and returns true. Threads claim slots in any order; the host sorts
    // them by stamp.
    template <class Objective, class Mark>
    LANE_FN bool offer(i64 stamp, Objective objective, Mark mark) {
        ROLLED for (int j = 0; j < o; ++j) probe[j] = objective(j) - margins[j];
        if (filter.last_leaf_covers(probe) || filter.covers(probe)) return false;
        const i64 index = claim(n_claimed), slot = index * args.n_lanes + lane;
        if (index >= args.slots) return true;
        ROLLED for (int j = 0; j < o; ++j) args.found_points[slot * o + j] = probe[j] + margins[j];
        args.found_stamps[slot] = stamp;
        u64* words = args.found_records + slot * RECORD_WORDS;
        ROLLED for (int w = 0; w < RECORD_WORDS; ++w) words[w] = 0;
        mark(words);
        return true;
    }

    // Called by the whole team.
    LANE_FN int n_found() const {
        sync();  // all offers are in
        const int count = *n_claimed;
        sync();  // all have read, before the next offers
        return count;
    }
};
