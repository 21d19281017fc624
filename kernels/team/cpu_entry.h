// KERNEL(name, NameArgs) exports run_name from a CPU library, as name_i32 and name_i64.
#pragma once
#include "team/cpu.h"

#include "team/common.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

// Several threads call this at once, each with its own scratch memory, and take lanes in turn.
// The host stops them early by raising *next_lane.
#define ENTRY(kernel, Args, T)                                                                  \
    EXPORT void kernel##_##T(const Args<T>* shared, i64* next_lane, i64 n_lanes, u8* scratch) { \
        const Args<T> args = *shared;                                                           \
        for (i64 lane; (lane = __atomic_fetch_add(next_lane, 1, __ATOMIC_RELAXED)) < n_lanes;)  \
            run_##kernel(args, lane, Scratch{scratch});                                         \
    }

#define KERNEL(kernel, Args) ENTRY(kernel, Args, i32) ENTRY(kernel, Args, i64)
