// Finds where a running total reaches a need, among columns ordered by (key, index), without
// sorting them. The answer does not depend on the guess, which only saves time.
#pragma once
#include "team/warps.h"

constexpr f64 NO_KEY = 1e300;  // of a column that takes no part
// A guess that gathers too few grows so much, so many times, before every column is gathered.
constexpr int GUESS_GROWTH = 4, MOST_GUESSES = 8;

struct Selector {
    const int n_columns;  // a multiple of BLOCK
    const Warps warps;
    f64* const keys;
    i32* const members;  // every column up to the one found, and some more
    i32* const pool;
    int n_members;

    LANE_FN Selector(int n_columns, Scratch& scratch)
        : n_columns(n_columns), warps(scratch), keys(scratch.take<f64>(n_columns)),
          members(scratch.take<i32>(2 * n_columns)), pool(members + n_columns) {}

    LANE_FN bool precedes(int a, int b) const {
        return (keys[a] < keys[b]) | ((keys[a] == keys[b]) & (a < b));
    }

    LANE_FN void gather(f64 limit) {
        sync();  // the keys are written, and all have finished with the last members
        n_members = 0;
        ROLLED for (int start = 0; start < n_columns; start += WARPS * BLOCK) {
            const int first = start + warp() * BLOCK;
            u64 within = 0;
            if (first < n_columns)
                within = ~block_bits<f64>([&](int at) { return load(keys + first + at) > limit; });
            int total;
            const int place = n_members + warps.before_warp(count_bits(within), total);
            share_in_warp(within, [&](int at, int rank) { members[place + rank] = first + at; });
            n_members += total;
        }
        sync();
    }

    // The column at which the total of `share` reaches `need`, or -1 if it never does.
    template <class Share> LANE_FN int find(Share share, i64 need, f64 guess) {
        ROLLED for (int tries = 0;; ++tries, guess *= GUESS_GROWTH) {
            gather(tries < MOST_GUESSES ? smaller(guess, NO_KEY / 2) : NO_KEY / 2);
            i64 total = 0;
            FOR_SHARED(k, n_members) total += share(pool[k] = members[k]);
            if (warps.sum(total) >= need) break;
            if (tries == MOST_GUESSES) return -1;
        }
        for (int count = n_members;;) {
            sync();
            const int middle = pool[count / 2];
            i64 before = 0;
            FOR_SHARED(k, count) before += share(pool[k]) * precedes(pool[k], middle);
            before = warps.sum(before);
            const bool is_earlier = before >= need;
            if (!is_earlier && (need -= before + share(middle)) <= 0) return middle;
            count = keep(count, [&](int column) {
                return (column != middle) & (precedes(column, middle) == is_earlier);
            });
        }
    }

    template <class Test> LANE_FN int keep(int count, Test test) {
        int kept = 0;
        ROLLED for (int first = 0; first < count; first += THREADS) {
            const bool is_real = first + thread() < count;
            const int column = is_real ? pool[first + thread()] : 0;
            const bool stays = is_real && test(column);
            int total;
            const int place = kept + warps.before_thread(stays, total);
            sync();  // all have read the places that are written next
            if (THREADS == 1 || stays) pool[place] = column;  // a CPU does better not to branch
            kept += total;
        }
        return kept;
    }
};
