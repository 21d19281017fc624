// A guided lane's tabu walk over the cheapest BLOCK items of its core. It crosses the boundary
// freely, and offers every feasible neighbour. twin/walk.py does the same in NumPy.
#pragma once
#include "guided/core.h"

constexpr int NOISE_TABLE = 256;
constexpr int LONGEST_TENURE = 8;
constexpr i32 NEVER = 1 << 30;

// Returns the number of steps that one warp took. A walk meets a new point many times over, so it
// ends early once it has used its slots.
template <class T> LANE_FN int walk(Core<T>& core, int number, const i32* noise, Scratch scratch) {
    const GuidedArgs<T>& args = core.args;
    const int o = core.o, m = core.m, size = smaller(core.size, BLOCK);
    const u64 key = args.keys[core.lane];
    const i32* spare_shifts = args.spare_shifts + core.lane * m;
    const T gap_limit = args.walk_gap_limits[core.lane];
    const int first_step = number * int(args.walk_length);

    // Per item, signed by its current bit. `exact` has the overloads, then the gap.
    T* exact = scratch.take<T>(WARPS * (m + 1) * BLOCK) + warp() * (m + 1) * BLOCK;
    i32* loads = scratch.take<i32>(WARPS * (m + 2) * BLOCK) + warp() * (m + 2) * BLOCK;
    i32 *costs = loads + m * BLOCK, *expiries = costs + BLOCK;
    T* current = scratch.take<T>(WARPS * (o + m + 1)) + warp() * (o + m + 1);
    i32* overloads = scratch.take<i32>(WARPS * m) + warp() * m;

    sync_warp();  // all have finished with the last walk
    FOR_WARP(i, BLOCK) {
        ROLLED for (int l = 0; l <= m; ++l) exact[l * BLOCK + i] = core.flip(i)[o + l];
        costs[i] = args.walk_costs[core.lane * BLOCK + i];
        expiries[i] = i < size ? 0 : NEVER;
    }
    FOR_WARP(i, m * BLOCK) loads[i] = args.walk_loads[core.lane * m * BLOCK + i];
    FOR_WARP(column, o + m + 1) current[column] = core.base[column];
    FOR_WARP(l, m) overloads[l] = args.walk_overloads[core.lane * m + l];

    const u64 real_items = size == BLOCK ? ~0ull : (1ull << size) - 1;
    u64 flipped = 0;
    i32 step = 0;
    for (int n_found = 0; step < args.walk_length && n_found < args.walk_slots; ++step) {
        sync_warp();
        u64 worthy = real_items;
        ROLLED for (int l = m; l >= 0 && worthy; --l) {
            const T room = (l == m ? gap_limit : 0) - current[o + l];
            worthy &= ~block_bits<T>([&](int at) { return load(exact + l * BLOCK + at) > room; });
        }
        int finds = 0;
        share_in_warp(worthy, [&](int i, int) {
            const T sign = flipped >> i & 1 ? -1 : 1;
            finds += core.offer(
                i64(first_step + step) * BLOCK + i,
                [&](int j) { return current[j] + sign * core.flip(i)[j]; },
                [&](u64* words) { words[0] = flipped ^ 1ull << i; });
        });
        if (worthy) n_found += int(sum_over_threads(finds));

        constexpr int VECS = BLOCK / WIDTH<i32>;
        const u32 random = draw(key, 4 * CORE + first_step + step);
        Vec<i32> prices[VECS];
        UNROLL
        for (int v = 0; v < VECS; ++v)
            prices[v] = load(costs + v * WIDTH<i32>) +
                        load(noise + random % NOISE_TABLE + v * WIDTH<i32>);
        ROLLED for (int l = 0; l < m; ++l) {
            const i32 overload = overloads[l], shift = spare_shifts[l];
            UNROLL
            for (int v = 0; v < VECS; ++v) {
                const Vec<i32> after = load(loads + l * BLOCK + v * WIDTH<i32>) + overload;
                prices[v] += larger(after, -after >> shift);
            }
        }
        Vec<i32> best = splat<i32>(-NEVER);
        UNROLL
        for (int v = 0; v < VECS; ++v) {
            // The item rides in the low bits, so one maximum gives the move.
            const Vec<i32> merit = positions<i32>() + v * WIDTH<i32> - prices[v] * BLOCK;
            best = larger(best, load(expiries + v * WIDTH<i32>) > step ? best : merit);
        }
        const int item = max_element<i32>(best) & (BLOCK - 1);

        const T sign = flipped >> item & 1 ? -1 : 1;
        flipped ^= 1ull << item;
        sync_warp();  // all have finished with the old selection
        FOR_WARP(column, o + m + 1) current[column] += sign * core.flip(item)[column];
        FOR_WARP(l, m + 1) exact[l * BLOCK + item] = -exact[l * BLOCK + item];
        FOR_WARP(l, m) {
            overloads[l] += loads[l * BLOCK + item];
            loads[l * BLOCK + item] = -loads[l * BLOCK + item];
        }
        if (thread_in_warp() == 0) {
            costs[item] = -costs[item];
            // Shorter than the core, so that some move is always free.
            const int tenure = smaller<int>(1 + below(random, LONGEST_TENURE), size - 1);
            expiries[item] = step + 1 + tenure;
        }
    }
    return step;
}

// Returns the number of steps in all.
template <class T> LANE_FN i64 walks(Core<T>& core, Scratch scratch) {
    const GuidedArgs<T>& args = core.args;
    i32* noise = scratch.take_near<i32>(NOISE_TABLE + BLOCK);
    FOR_SHARED(i, NOISE_TABLE + BLOCK)
        noise[i] = below(draw(args.keys[core.lane], CORE + i), args.noises[core.lane]);
    sync();
    int steps = 0;
    ROLLED for (int number = warp(); number < args.n_walks; number += WARPS)
        steps += walk(core, number, noise, scratch);
    int total;
    core.warps.before_warp(steps, total);
    return total;
}
