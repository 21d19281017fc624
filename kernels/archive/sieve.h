// Asks the filter about many points at once: how the archive merges with many objectives.
#pragma once
#include "archive/filter.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct SieveArgs {
    i64 n_objectives;
    i64 n_queries;
    i64 queries_per_lane;
    const T* queries;
    const T* filter_nodes;
    const i64* filter_levels;
    i64 filter_depth;
    u8* covered;
};

template <class T> LANE_FN void run_sieve(const SieveArgs<T>& args, i64 lane, Scratch) {
    const int o = int(args.n_objectives);
    const i64 first = lane * args.queries_per_lane;
    Filter<T> filter{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1};
    FOR_SHARED(k, smaller(args.queries_per_lane, args.n_queries - first))
        args.covered[first + k] = filter.covers(args.queries + (first + k) * o);
}
