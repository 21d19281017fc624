// The kernels, and what the loader asks of a library before it trusts them.
#include "cpu.cpp"

EXPORT int sources_checksum() { return SOURCES_CHECKSUM; }

// Asked of the portable build, which runs anywhere: 0 portable, 1 AVX2, 2 AVX-512.
#if defined(__x86_64__)
#include <cpuid.h>

static bool has_all(u32 flags, u32 wanted) { return (flags & wanted) == wanted; }

// Not __builtin_cpu_supports, which under Zig finds nothing on some CPUs.
EXPORT int widest_instruction_set() {
    constexpr u32 AVX_STATE = 0x06, AVX512_STATE = 0xe0;
    u32 a, b, c, d, saved_by_system;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX | bit_POPCNT)) return 0;
    __asm__ volatile("xgetbv" : "=a"(saved_by_system), "=d"(d) : "c"(0));
    if (!has_all(saved_by_system, AVX_STATE) || !__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    if (!has_all(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
    const u32 avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW;
    return has_all(saved_by_system, AVX512_STATE) && has_all(b, avx512) ? 2 : 1;
}
#else
EXPORT int widest_instruction_set() { return 0; }
#endif
