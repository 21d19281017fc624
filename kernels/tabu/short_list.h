// A CPU's quicker scan of a list that is short enough to stay in its cache. It scores the same
// flips as Neighbourhood::best_move, and chooses the same one.
//
// Arithmetic sets the pace there, not memory. So scores are stored instead of being worked out
// again for the ties, and one number for each item, its gate, stands for tabu and for the first
// constraint. The gate is NO_SCORE for a tabu item or padding, and otherwise OPEN less the weight,
// which is above any score.
#pragma once
#include "tabu/neighbourhood.h"

template <class T, class Count, bool ON_CPU = THREADS == 1> struct ShortList {
    static constexpr int RUN = Neighbourhood<T, Count>::RUN;
    static constexpr T OPEN = T(1) << (8 * sizeof(T) - 2), PADDING_WEIGHT = OPEN - 1;
    static constexpr T NEVER = OPEN, VACANT = -OPEN;

    const Neighbourhood<T, Count>& moves;
    int n = 0;  // the items, or 0 where this scan does not apply
    T* gates;
    T* scores;
    T* peaks;   // per block, a Vec of its highest scores
    u64* ties;  // per block, the moves with the best score

    // A ring with a place for each iteration of a tenure. An item's gate is set again when the
    // cursor comes round to it, so one that is still there from an earlier round does no harm.
    int ring_size, cursor;
    i32* ring_items;
    T* ring_profits;  // a row for each objective; VACANT at a place without an item
    T next_unplaced;  // the first expiry that has no place in the ring, or NEVER

    LANE_FN ShortList(const Neighbourhood<T, Count>& moves) : moves(moves) {}

    LANE_FN bool applies() const { return n; }

    // epoch.py adds this memory on a CPU, for lists of up to GROUP blocks.
    LANE_FN void prepare(Scratch scratch, i64 tenure) {
        if (moves.n_blocks > GROUP || tenure >= moves.n_blocks * BLOCK) return;
        n = moves.n_blocks * BLOCK;
        ring_size = int(tenure) + 1;
        gates = scratch.take<T>(n);
        scores = scratch.take<T>(n);
        peaks = scratch.take<T>(n);
        ties = scratch.take<u64>(n / BLOCK);
        ring_items = scratch.take<i32>(n);
        ring_profits = scratch.take<T>(moves.n_objectives * n);
    }

    LANE_FN void lay_out(T now) {
        cursor = 0;
        next_unplaced = NEVER;
        for (int place = 0; place < ring_size; ++place) ring_items[place] = 0;
        for (int j = 0; j < moves.n_objectives; ++j)
            for (int place = 0; place < ring_size; place += WIDTH<T>)
                store(ring_profits + j * n + place, splat<T>(VACANT));
        for (int b = 0; b < moves.n_blocks; ++b) {
            for (int k = 0; k < BLOCK; k += WIDTH<T>) {
                const Vec<T> weights = load(moves.weights(b) + k), shut = splat<T>(NO_SCORE);
                store(gates + b * BLOCK + k, weights < PADDING_WEIGHT ? OPEN - weights : shut);
            }
            const T* expiries = moves.expiries(b);
            u64 tabu = block_bits<T>([&](int k) { return load(expiries + k) > now; });
            for (; tabu; tabu &= tabu - 1) {
                const int item = b * BLOCK + lowest_bit(tabu);
                const T expiry = expiries[item % BLOCK], wait = expiry - now;
                gates[item] = NO_SCORE;
                if (wait < ring_size && ring_profits[wait] == VACANT) put_in_ring(item, int(wait));
                else next_unplaced = smaller(next_unplaced, expiry);
            }
        }
    }

    LANE_FN void put_in_ring(u32 item, int place) {
        ring_items[place] = item;
        for (int j = 0; j < moves.n_objectives; ++j)
            ring_profits[j * n + place] = moves.profits(item / BLOCK)[j * BLOCK + item % BLOCK];
    }

    // For an item that has just been flipped.
    LANE_FN void make_tabu(u32 item) {
        gates[item] = NO_SCORE;
        put_in_ring(item, cursor);
    }

    // Frees the items that expire at `now`, which is one more than it was.
    LANE_FN void advance_to(T now) {
        if (rarely(now == next_unplaced)) return lay_out(now);
        cursor = cursor + 1 < ring_size ? cursor + 1 : 0;
        const u32 item = ring_items[cursor], b = item / BLOCK, k = item % BLOCK;
        gates[item] = moves.expiries(b)[k] > now ? T(NO_SCORE) : OPEN - moves.weights(b)[k];
    }

    // False only if no tabu move beats the best point in every objective.
    LANE_FN bool some_may_aspire() const {
        if (next_unplaced != NEVER) return true;
        u32 found = 0;
        for (int place = 0; place < ring_size; place += WIDTH<T>) {
            auto beats = load(ring_profits + place) > moves.shortfall[0];
            for (int j = 1; j < moves.n_objectives; ++j)
                beats &= load(ring_profits + j * n + place) > moves.shortfall[j];
            found |= bits(beats);
        }
        return found;
    }

    LANE_FN bool can_choose() const {
        return applies() && !(moves.may_aspire && some_may_aspire());
    }

    template <Rank RANK> LANE_FN int best_move(u32 random) const {
        return moves.first_doubtful ? scan<RANK, true>(random, scores, peaks)
                                    : scan<RANK, false>(random, scores, peaks);
    }

    // The rows that it writes are parameters, so that the compiler knows that nothing else changes.
    template <Rank RANK, bool ALL_FIT>
    HOT_FN int scan(u32 random, T* __restrict__ scores, T* __restrict__ peaks) const {
        Vec<T> highest = splat<T>(NO_SCORE);
        for (int b = 0; b < moves.n_blocks; ++b) {
            const Vec<T> peak = score_block<RANK, ALL_FIT>(b, scores + b * BLOCK);
            store(peaks + b * WIDTH<T>, peak);
            highest = larger(highest, peak);
        }
        const T top = max_element<T>(highest);
        if (top == NO_SCORE) return NO_MOVE;
        Vec<T> holders = splat<T>(0), flag = splat<T>(1);
        for (int b = 0; b < moves.n_blocks; ++b, flag += flag)
            holders |= (load(peaks + b * WIDTH<T>) == top) & flag;
        const u32 blocks = u32(fold_elements<T>(holders, [](auto a, auto b) { return a | b; }));
        return draw_among_ties(random, scores, top, blocks);
    }

    // Returns the highest of the scores that it stores in `row`, element by element.
    template <Rank RANK, bool ALL_FIT> LANE_FN Vec<T> score_block(int b, T* row) const {
        Vec<T> peak = splat<T>(NO_SCORE);
        UNROLL
        for (int first = 0; first < BLOCK; first += RUN * WIDTH<T>) {
            Vec<T> gate[RUN], leeway[RUN], run[RUN];
            moves.each(gates + b * BLOCK + first, [&](int v, Vec<T> some) {
                gate[v] = some;
                leeway[v] = some + (moves.slack[0] - OPEN);
            });
            if constexpr (!ALL_FIT) moves.apply_constraints(b, first, 1, leeway);
            moves.template score_run<RANK>(b, first, run);
            UNROLL
            for (int v = 0; v < RUN; ++v) {
                run[v] = ALL_FIT ? smaller(run[v], gate[v])
                                 : where_negative(leeway[v], splat<T>(NO_SCORE), run[v]);
                store(row + first + v * WIDTH<T>, run[v]);
                peak = first || v ? larger(peak, run[v]) : run[v];
            }
        }
        return peak;
    }

    // `blocks` flags those that have a move with the score `top`.
    LANE_FN int draw_among_ties(u32 random, const T* scores, T top, u32 blocks) const {
        int n_tied = 0;
        for (u32 rest = blocks; rest; rest &= rest - 1) {
            const int b = lowest_bit(rest);
            const T* row = scores + b * BLOCK;
            ties[b] = block_bits<T>([&](int k) { return load(row + k) == top; });
            n_tied += count_bits(ties[b]);
        }
        if (n_tied == 1) return moves.nth_item(lowest_bit(blocks), ties[lowest_bit(blocks)], 0);
        for (int skip = below(random, n_tied);; blocks &= blocks - 1) {
            const int b = lowest_bit(blocks);
            if (skip < count_bits(ties[b])) return moves.nth_item(b, ties[b], skip);
            skip -= count_bits(ties[b]);
        }
    }
};

// A GPU has none. The reference to `moves` alone would keep the whole lane out of its registers.
template <class T, class Count> struct ShortList<T, Count, false> {
    LANE_FN ShortList(const Neighbourhood<T, Count>&) {}
    LANE_FN bool applies() const { return false; }
    LANE_FN void prepare(Scratch, i64) {}
    LANE_FN void lay_out(T) {}
    LANE_FN void make_tabu(u32) {}
    LANE_FN void advance_to(T) {}
};
