// The CPU entry points. setup.py builds this file once for each instruction set.
#include "team/cpu.h"

#include "tabu/flips.h"
#include "guided/guided.h"
#include "archive/sieve.h"
#include "tabu/tabu.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

// Several threads call this at once, each with its own scratch memory, and take lanes in turn.
// The host stops them early by raising *next_lane.
#define ENTRY(kernel, Args, T)                                                                  \
    EXPORT void kernel##_##T(const Args<T>* shared, i64* next_lane, i64 n_lanes, u8* scratch) { \
        const Args<T> args = *shared;                                                           \
        for (i64 lane; (lane = __atomic_fetch_add(next_lane, 1, __ATOMIC_RELAXED)) < n_lanes;)  \
            run_##kernel(args, lane, Scratch{scratch});                                         \
    }

ENTRY(flips, FlipsArgs, i32)
ENTRY(flips, FlipsArgs, i64)
#ifndef WITHOUT_GUIDED
ENTRY(guided, GuidedArgs, i32)
ENTRY(guided, GuidedArgs, i64)
#endif
ENTRY(sieve, SieveArgs, i32)
ENTRY(sieve, SieveArgs, i64)
ENTRY(tabu, TabuArgs, i32)
ENTRY(tabu, TabuArgs, i64)

// Asked of the portable build, which runs anywhere: 0 portable, 1 AVX2, 2 AVX-512.
EXPORT int widest_instruction_set() {
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return 0;
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return avx512 ? 2 : 1;
#else
    return 0;
#endif
}
