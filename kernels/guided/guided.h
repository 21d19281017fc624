// One epoch of a guided lane: walks, then a join. It keeps nothing from one epoch to the next.
// On a GPU each warp takes walks of its own, and all of them share the join.
#pragma once
#include "guided/finds.h"
#include "guided/join.h"
#include "guided/walk.h"

template <class T> LANE_FN void run_guided(const GuidedArgs<T>& args, i64 lane, Scratch scratch) {
    FOR_SHARED(field, REPORT_LENGTH) args.reports[lane * REPORT_LENGTH + field] = 0;
    Core<T> core(args, lane, scratch);
    const i64 steps = walks(core, scratch);
    if (thread() == 0) core.report()[STEPS] = steps;
    const int n_found = args.list_sizes[lane] ? join(core, scratch) : core.n_found();
    const int n_kept = Finds<T>(core, n_found, scratch).sieve(core.warps);
    if (thread() == 0) core.report()[FINDS] = n_found, args.n_found[lane] = n_kept;
}
