// The CPU entry points. setup.py builds this file once for each instruction set.
#include "team/cpu_entry.h"

#include "archive/sieve.h"
KERNEL(sieve, SieveArgs)

#include "tabu/flips.h"
KERNEL(flips, FlipsArgs)

#include "tabu/tabu.h"
KERNEL(tabu, TabuArgs)

#ifndef WITHOUT_GUIDED
#include "guided/guided.h"
KERNEL(guided, GuidedArgs)
#endif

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
