// The one-flip neighbourhood of a tabu lane: score every move, then choose among the best.
#pragma once
#include "team/common.h"

constexpr i32 NO_SCORE = -(1 << 30);  // below that of any authorised move
constexpr int GROUP = 30;             // blocks scanned at once: their flags fit 32 bits

constexpr int NO_MOVE = -1, OTHER_WARPS_MOVE = -2;

LANE_FN bool rarely(bool condition) { return __builtin_expect(condition, false); }

enum class Rank { BY_MINIMUM, BY_SUM, BY_EXPIRY };

// Stands in for a count that is known to be 2, so that the compiler unrolls the loops over it.
struct Two {
    LANE_FN Two(i64) {}
    LANE_FN constexpr operator int() const { return 2; }
};

// Coefficients are signed by the item's current bit, so a flip's change is a plain load. On large
// instances memory sets the pace, so a scan writes no scores, reads weights only once some flip
// may not fit, and reads the rest only for blocks with a tabu item.
template <class T, class Count> struct Neighbourhood {
    // The Vecs scored at once: as many as the registers hold, which is fewer once loops unroll.
    static constexpr int MOST = sizeof(Count) == sizeof(int) ? 8 : 4;
    static constexpr int RUN = BLOCK / WIDTH<T> < MOST ? BLOCK / WIDTH<T> : MOST;

    int n_blocks;
    Count n_objectives, n_constraints;
    T* gain_rows;    // per block, a row for each objective
    T* weight_rows;  // per block, a row for each constraint
    T* tabu_rows;    // per block, a row of expiries, then a row of profits for each objective
    T* latest;       // per block, at or after its last expiry
    i32* tallies;    // per group and thread, the ties up to the group's end
    T* warp_bests;   // per warp, its highest score
    i32* warp_ties;  // per warp, the moves with that score
    i32* chosen;
    T* direction;    // per objective
    T* slack;        // per constraint
    T* shortfall;    // per objective: how far the lane is below its best point

    // What the current iteration asks for.
    T now;
    const T* heading;  // the direction, or zeros to make all moves tie
    bool may_aspire;
    int first_doubtful;  // before this block, every flip is known to fit

    LANE_FN T* gains(int b) const { return gain_rows + i64(b) * n_objectives * BLOCK; }
    LANE_FN T* weights(int b) const { return weight_rows + i64(b) * n_constraints * BLOCK; }
    LANE_FN T* expiries(int b) const { return tabu_rows + i64(b) * (1 + n_objectives) * BLOCK; }
    LANE_FN T* profits(int b) const { return expiries(b) + BLOCK; }

    // Each warp scans its own run of blocks.
    LANE_FN int first_own() const { return n_blocks * warp() / WARPS; }
    LANE_FN int end_own() const { return n_blocks * (warp() + 1) / WARPS; }

    // Returns the item to flip, or -1 if no move is authorised. Ties are equally likely.
    template <Rank RANK> LANE_FN int best_move(u32 random) const {
        const int item = best_own_move<RANK>(random);
        if constexpr (WARPS == 1) return item;
        if (item >= 0 && thread_in_warp() == 0) *chosen = item;
        sync();  // the choice is visible to all
        return item == NO_MOVE ? -1 : *chosen;
    }

    // The first turn counts each group's ties while the group is still in the cache. Only if the
    // choice lies beyond their first block does a second turn go over one group again.
    template <Rank RANK> HOT_FN int best_own_move(u32 random) const {
        const int begin = first_own(), end = end_own();
        T highest = NO_SCORE;
        Peak peak{};
        int n_tied = 0, first_block = 0, scanned = -1;
        u64 first_tied = 0;
        ROLLED for (int group = 0, skip = -1;;) {
            ROLLED for (; begin + group * GROUP < end; tally(group++) = n_tied) {
                const int first = begin + group * GROUP, count = smaller(GROUP, end - first);
                if (group != scanned) peak = scan<RANK>(first, count);
                const T top = peak.score;
                scanned = group;
                if (top < highest || top == NO_SCORE) continue;
                if (top > highest) highest = top, n_tied = 0;
                for (u32 holders = peak.blocks; holders; holders &= holders - 1) {
                    const int b = first + lowest_bit(holders);
                    const u64 tied = items_scoring<RANK>(top, b);
                    if (!n_tied) first_block = b, first_tied = tied;
                    if (skip >= 0 && skip < n_tied + count_bits(tied))
                        return nth_item(b, tied, skip - n_tied);
                    n_tied += count_bits(tied);
                }
            }
            skip = own_ties_to_skip(highest, n_tied, random);
            if (skip < 0) return skip;
            if (skip < count_bits(first_tied)) return nth_item(first_block, first_tied, skip);
            group = (first_block - begin) / GROUP;
            ROLLED for (n_tied = 0; tally(group) <= skip; ++group) n_tied = tally(group);
        }
    }

    // Draws one of all warps' best moves, in the order of the items, whatever the number of warps.
    LANE_FN int own_ties_to_skip(T highest, int n_tied, u32 random) const {
        if constexpr (WARPS == 1) return n_tied ? below(random, n_tied) : NO_MOVE;
        if (thread_in_warp() == 0) warp_bests[warp()] = highest, warp_ties[warp()] = n_tied;
        sync();  // every warp's best is in
        const int other = thread_in_warp();
        const T best = other < WARPS ? warp_bests[other] : NO_SCORE, top = max_over_threads(best);
        if (top == NO_SCORE) return NO_MOVE;
        const int ties = best == top ? warp_ties[other] : 0;
        const auto add = [](int a, int b) { return a + b; };
        const int before = fold_threads(other < warp() ? ties : 0, add);
        const int skip = int(below(random, fold_threads(ties, add))) - before;
        return highest == top && skip >= 0 && skip < n_tied ? skip : OTHER_WARPS_MOVE;
    }

    // A thread reads back only the tallies that it stored itself, so no barrier follows.
    LANE_FN i32& tally(int group) const { return tallies[group * THREADS + thread()]; }

    struct Peak {
        T score;
        u32 blocks;  // a flag for each block of the group that has a move with this score
    };

    // Blocks are flagged without a branch, which would be mispredicted.
    template <Rank RANK> LANE_FN Peak scan(int first, int count) const {
        const Vec<T> none = splat<T>(0);
        Vec<T> highest = splat<T>(NO_SCORE), holders = none, flag = splat<T>(1);
        ROLLED for (int b = first; b < first + count; ++b, flag += flag) {
            Vec<T> peak = splat<T>(NO_SCORE);
            score_block<RANK>(b, [&](int offset, Vec<T> scores) {
                peak = offset ? larger(peak, scores) : scores;
            });
            holders = (peak > highest ? none : holders) | (peak < highest ? none : flag);
            highest = larger(highest, peak);
        }
        const T top = max_element<T>(highest);
        holders = highest == top ? holders : none;
        return {top, u32(fold_elements<T>(holders, [](auto a, auto b) { return a | b; }))};
    }

    template <Rank RANK> LANE_FN u64 items_scoring(T score, int b) const {
        u64 items = 0;
        score_block<RANK>(b, [&](int offset, Vec<T> scores) {
            items |= u64(bits(scores == score)) << offset;
        });
        return items;
    }

    static LANE_FN int nth_item(int b, u64 items, int n) {
        ROLLED while (n--) items &= items - 1;
        return b * BLOCK + lowest_bit(items);
    }

    // Calls take(offset, scores) for each Vec of the block. A move has NO_SCORE if its leeway is
    // negative, so limits combine by their sign bits.
    template <Rank RANK, class Take> LANE_FN void score_block(int b, Take take) const {
        UNROLL
        for (int first = 0; first < BLOCK; first += RUN * WIDTH<T>) {
            Vec<T> leeway[RUN] = {}, scores[RUN];
            if (RANK != Rank::BY_EXPIRY && latest[b] > now) apply_tabu(b, first, leeway);
            if (b >= first_doubtful) apply_constraints(b, first, 0, leeway);
            score_run<RANK>(b, first, scores);
            UNROLL
            for (int v = 0; v < RUN; ++v) {
                const Vec<T> barred = splat<T>(NO_SCORE);
                take(first + v * WIDTH<T>, where_negative(leeway[v], barred, scores[v]));
            }
        }
    }

    // The rest work on the RUN Vecs that begin at item `first` of block `b`.
    template <class Update> static LANE_FN void each(const T* run, Update update) {
        UNROLL
        for (int v = 0; v < RUN; ++v) update(v, load(run + v * WIDTH<T>));
    }

    LANE_FN void apply_tabu(int b, int first, Vec<T>* leeway) const {
        const T* ends = expiries(b) + first;
        if (!may_aspire) return each(ends, [&](int v, Vec<T> expiry) { leeway[v] = now - expiry; });
        // A flip that beats the best point in every objective is free.
        ROLLED for (int j = 0; j < n_objectives; ++j) {
            const T needed = shortfall[j] + 1;
            each(profits(b) + j * BLOCK + first,
                 [&](int v, Vec<T> profit) { leeway[v] |= profit - needed; });
        }
        each(ends, [&](int v, Vec<T> expiry) { leeway[v] &= now - expiry; });
    }

    LANE_FN void apply_constraints(int b, int first, int first_constraint, Vec<T>* leeway) const {
        ROLLED for (int l = first_constraint; l < n_constraints; ++l) {
            const T room = slack[l];
            each(weights(b) + l * BLOCK + first,
                 [&](int v, Vec<T> weight) { leeway[v] |= room - weight; });
        }
    }

    template <Rank RANK> LANE_FN void score_run(int b, int first, Vec<T>* scores) const {
        if constexpr (RANK == Rank::BY_EXPIRY) {
            each(expiries(b) + first, [&](int v, Vec<T> expiry) { scores[v] = -expiry; });
        } else {
            const T leading = heading[0];
            each(gains(b) + first, [&](int v, Vec<T> gain) { scores[v] = gain * leading; });
            ROLLED for (int j = 1; j < n_objectives; ++j) {
                const T share = heading[j];
                each(gains(b) + j * BLOCK + first, [&](int v, Vec<T> gain) {
                    scores[v] = RANK == Rank::BY_SUM ? scores[v] + gain * share
                                                     : smaller(scores[v], gain * share);
                });
            }
        }
    }
};
