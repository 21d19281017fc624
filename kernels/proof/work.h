// Work is counted, never timed: it is roughly nanoseconds on one core.
#pragma once
#include "team/common.h"

namespace proof {

constexpr int FULL_WARP = 32;

// `longest` is the part that falls to the busiest warp on a GPU, whatever team runs the lane.
// It takes a loop's elements to be equally dear, and leaves out the wait at barriers.
//
// Work is added far more often than it is read. So each warp's first thread keeps the sums, and
// only a reader waits for it.
struct Work {
    const int threads;
    i64 totals[WARPS] = {}, longest = 0;  // `longest` is the first thread's

    LANE_FN i64 total() const {
        sync_warp();
        const i64 value = totals[warp()];
        sync_warp();
        return value;
    }

    // By one thread, or by all alike.
    LANE_FN void serial(i64 work) { add(work, work); }

    // On `count` elements, which may lie anywhere in a loop of `span`.
    LANE_FN void shared(i64 work, i64 count, i64 span) {
        const i64 own = (span <= threads ? 1 : (u32(span) - 1) / threads + 1) * FULL_WARP;
        add(work, count <= own ? work : work * own / count);
    }
    LANE_FN void shared(i64 work, i64 count) { shared(work, count, count); }

    LANE_FN void add(i64 work, i64 busiest) {
        if (thread_in_warp() == 0) totals[warp()] += work;
        if (thread() == 0) longest += busiest;
    }
};

}  // namespace proof
