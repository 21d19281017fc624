// Work is counted, never timed: it is roughly nanoseconds on one core.
#pragma once
#include "team/common.h"

namespace proof {

constexpr int FULL_WARP = 32;

// `longest` is the part that falls to the busiest warp on a GPU, whatever team runs the lane.
// It takes a loop's elements to be equally dear, and leaves out the wait at barriers.
struct Work {
    const int threads;
    i64 total = 0, longest = 0;

    // By one thread, or by all alike.
    LANE_FN void serial(i64 work) { total += work, longest += work; }

    // On `count` elements, which may lie anywhere in a loop of `span`.
    LANE_FN void shared(i64 work, i64 count, i64 span) {
        const i64 own = (span <= threads ? 1 : (u32(span) - 1) / threads + 1) * FULL_WARP;
        total += work;
        longest += count <= own ? work : work * own / count;
    }
    LANE_FN void shared(i64 work, i64 count) { shared(work, count, count); }
};

}  // namespace proof
