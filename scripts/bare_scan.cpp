// The least a tabu iteration must do, with two objectives and two constraints: score each flip,
// mask those that are tabu or do not fit, and find the best. It draws no tie and flips nothing.
#include "team/cpu.h"

#include "team/common.h"

// `rows` has two gains, two weights and an expiry for each of `n` items, a vector at a time.
template <bool FIND_ITEM> i64 scan(const i32* rows, int n, int iterations) {
    constexpr int W = WIDTH<i32>;
    i64 total = 0;
    for (int now = 0; now < iterations; ++now) {
        const i32 first = now & 4095, second = 4096 - first, room = 40 + (now & 63);
        Vec<i32> highest = splat<i32>(0), best = highest, items = positions<i32>();
        _Pragma("GCC unroll 4") for (const i32* row = rows; row < rows + 5 * n; row += 5 * W) {
            const auto barred = (load(row + 2 * W) > room) | (load(row + 3 * W) > room + 9) |
                                (load(row + 4 * W) > now);
            const Vec<i32> score = smaller(load(row) * first, load(row + W) * second) & ~barred;
            if constexpr (FIND_ITEM) best = larger(best, items & (score > highest)), items += W;
            highest = larger(highest, score);
        }
        const i32 top = max_element<i32>(highest);
        total += FIND_ITEM ? max_element<i32>(best & (highest == top)) : top;
    }
    return total;
}

extern "C" i64 best_item(const i32* rows, int n, int iterations) {
    return scan<true>(rows, n, iterations);
}
extern "C" i64 best_score(const i32* rows, int n, int iterations) {
    return scan<false>(rows, n, iterations);
}
