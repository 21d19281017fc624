// The least that a tabu iteration must do, for two objectives and two constraints: score every flip,
// mask those that are tabu or do not fit, and find the highest score. It chooses and flips nothing.
#include "team/cpu.h"

#include "team/common.h"

// `rows` has two gains, two weights and an expiry for each of `n` items, a vector at a time.
extern "C" i64 bare_scan(const i32* rows, int n, int iterations) {
    constexpr int W = WIDTH<i32>;
    i64 total = 0;
    for (int now = 0; now < iterations; ++now) {
        const i32 first = now & 4095, second = 4096 - first, room = 40 + (now & 63);
        Vec<i32> highest = splat<i32>(0);
        _Pragma("GCC unroll 4") for (const i32* row = rows; row < rows + 5 * n; row += 5 * W) {
            const Vec<i32> score = smaller(load(row) * first, load(row + W) * second);
            const auto barred = (load(row + 2 * W) > room) | (load(row + 3 * W) > room + 9) |
                                (load(row + 4 * W) > now);
            highest = larger(highest, score & ~barred);
        }
        total += max_element<i32>(highest);
    }
    return total;
}
