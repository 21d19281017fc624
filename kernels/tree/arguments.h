// What tree lanes are given and hand back.
#pragma once
#include "team/common.h"

constexpr int TREE_CORNERS = 64;  // of a node that is given, so that a mask of them is one word
constexpr int MOST_OBJECTIVES = 16;
constexpr int MOST_PLANES = 64;

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct TreeArgs {
    i64 n_lanes;
    i64 n_items;
    i64 n_words;  // of a set of items
    i64 n_objectives;
    i64 n_rows;       // the objectives come first
    i64 basis_words;  // of a set of the simplex's variables
    i32* row_starts;
    i32* row_items;
    f64* row_values;  // these three are scaled
    f64* lower;
    f64* upper;
    f64* scales;   // powers of two that bring each row's values under one
    i32* numbers;  // 0, 1, 2 and so on, for as many as there are items or rows

    const i64* corners;  // (corners, objectives)
    const i64* margins;  // raise every corner
    const f64* strides;  // the direction in which the LP pushes a corner
    i64 is_sparse;       // a point that is found stands for all within the margins of it
    i64 stack_depth;
    i64 slots;
    i64 work_limit;
    i64 scratch_bytes;
    const volatile u8* is_halted;  // the host sets it to give the epoch up
    i64 keeps_open;                // whether the nodes that a lane does not finish are wanted

    const f64* pseudocosts;   // (items, 2 sides, 2): a sum of losses, and their number
    const u64* node_items;    // (lanes, ...): the free items, the selected ones, and a basis
    const i32* node_corners;  // (lanes, corner_stride)
    i64 corner_stride;
    const i32* corner_counts;
    const i64* known_points;  // (lanes, n_known, objectives): corners are raised above them
    i64 n_known;

    i32* n_open;
    i64* open_stamps;   // (stack_depth, lanes, ...)
    u64* open_entries;  // a node as above, the mask of its corners, and its branchings
    f64* open_gaps;     // the widest of each node, at the latest prices
    i32* n_found;
    i64* found_stamps;  // (slots, lanes, ...)
    i64* found_points;
    u64* found_records;
    i32* n_bound;
    i64* bound_stamps;
    f64* bound_planes;  // (MOST_PLANES, lanes, objectives + 1): a weighting, then its bound
    i64* works;
    i64* n_lps;
    f64* observed;    // (lanes, items, 2, 2): what to add to the pseudocosts
    u64* root_bases;  // (lanes, basis_words): after the lane's first LP
};
