// Barichard and Hao's TS, TS+RW and TS+HW. `TabuLane::run` is their Algorithms 1 to 3.
// twin/lanes.py does the same in NumPy.
#pragma once
#include "archive/filter.h"
#include "tabu/arguments.h"
#include "tabu/diversity.h"
#include "tabu/short_list.h"

// Each iteration has its own run of random counters.
enum TabuDraw { DRAW_WALK, DRAW_TIE, DRAW_DIRECTION, DRAWS_PER_ITERATION = 256 };

// As NumPy's packbits does. The product gathers a bit from each of eight bytes in its top one.
LANE_FN void pack_bits(const u8* flags, int n_bytes, u8* packed) {
    FOR_SHARED(byte, n_bytes) {
        const u8* eight = flags + byte * 8;
        u64 word = 0;
        UNROLL
        for (int k = 0; k < 8; ++k) word |= u64(eight[k]) << 8 * k;
        packed[byte] = u8(word * 0x8040201008040201ull >> 56);
    }
}

template <class T, class Count> struct TabuLane {
    const TabuArgs<T>& args;
    const i64 lane;
    const int n;
    const Count o, m;
    const i64 start;  // expiries in `moves` count from here, to fit T
    int elapsed = 0;
    u8* const selected;
    i64* const tabu_until;
    i32* const frequency;
    Neighbourhood<T, Count> moves;
    ShortList<T, Count> short_list{moves};
    Diversity diversity;
    Filter<T> filter;
    T *point, *best, *probe, *zeros;
    int n_found = 0;

    LANE_FN TabuLane(const TabuArgs<T>& args, i64 lane, Scratch scratch)
        : args(args), lane(lane), n(args.n_items), o(args.n_objectives), m(args.n_constraints),
          start(args.iterations[lane]),
          selected(args.selected + lane * n), tabu_until(args.tabu_until + lane * n),
          frequency(args.frequencies + (args.window ? lane * n : 0)),
          moves{n / BLOCK, o, m}, diversity{int(args.window)},
          filter{args.filter_nodes, args.filter_levels, int(args.filter_depth), o, -1} {
        moves.gain_rows = scratch.take<T>(i64(o) * n);
        moves.weight_rows = scratch.take<T>(i64(m) * n);
        moves.tabu_rows = scratch.take<T>(i64(o + 1) * n);
        moves.latest = scratch.take<T>(n / BLOCK);
        moves.tallies = scratch.take<i32>(WARPS * (n / BLOCK / WARPS / GROUP + 1) * 32);
        moves.warp_bests = scratch.take_near<T>(WARPS);
        moves.warp_ties = scratch.take_near<i32>(WARPS + 1);
        moves.chosen = moves.warp_ties + WARPS;
        moves.direction = scratch.take_near<T>(o);
        moves.shortfall = scratch.take_near<T>(o);
        moves.slack = scratch.take<T>(m);
        point = scratch.take_near<T>(o);
        best = scratch.take_near<T>(o);
        probe = scratch.take_near<T>(o);
        zeros = scratch.take_near<T>(o);
        short_list.prepare(scratch, args.tenure);
    }

    LANE_FN void run() {
        load_state();
        int scans = 0;
        i64 until_redirect = args.redirect_every ? -start % args.redirect_every : 1;
        if (until_redirect < 0) until_redirect += args.redirect_every;
        // An iteration offers two points at most. Without room for them, the lane pauses.
        for (; iteration() < args.last_iteration && n_found + 2 <= args.slots; ++elapsed) {
            if (short_list.applies() && elapsed) short_list.advance_to(elapsed);
            bool turn = iteration() == 0;
            if (args.redirect_every && until_redirect-- == 0) {
                until_redirect = args.redirect_every - 1;
                turn = true;
            }
            if (rarely(diversity_is_low())) {
                offer_point();
                prolong_frequent_moves();
                restart_empty();
                turn = true;
            }
            if (turn) draw_direction();

            const bool at_random = args.walk_threshold && random(DRAW_WALK) < args.walk_threshold;
            const int item = choose_move(at_random);
            scans += !at_random;
            if (!rarely(item < 0)) {
                // Offered on leaving, not on arriving: most points are dominated by the next one.
                if (!improves_point(item)) offer_point();
                flip_and_make_tabu(item);
                if (args.aspiration) update_best();
            }
            // Last, because the next scan waits for the flip but not for this.
            if (args.window) diversity.record(item < 0 ? 0 : (item + 1) * (2 * selected[item] - 1));
        }
        save_state(scans);
    }

    LANE_FN i64 iteration() const { return start + elapsed; }

    LANE_FN u32 random(int which) const {
        return draw(args.keys[lane], u64(iteration()) * DRAWS_PER_ITERATION + which);
    }

    // Returns the item to flip, or -1 if no flip is feasible.
    LANE_FN int choose_move(bool at_random) {
        moves.now = elapsed;
        moves.heading = at_random ? zeros : moves.direction;
        moves.may_aspire = args.aspiration;
        ROLLED for (int j = 0; j < o; ++j)
            moves.may_aspire &= moves.shortfall[j] < args.largest_profits[j];
        bool all_fit = true;
        ROLLED for (int l = 0; l < m; ++l) all_fit &= moves.slack[l] >= args.largest_weights[l];
        moves.first_doubtful = all_fit ? moves.n_blocks - 1 : 0;  // the last block has the padding
        const u32 tie = random(DRAW_TIE);
        const int item =
            args.sum_score ? best_move<Rank::BY_SUM>(tie) : best_move<Rank::BY_MINIMUM>(tie);
        // Every feasible move is tabu: take the one that would be freed first.
        return rarely(item < 0) ? moves.template best_move<Rank::BY_EXPIRY>(tie) : item;
    }

    template <Rank RANK> LANE_FN int best_move(u32 tie) const {
        if constexpr (THREADS == 1)
            if (short_list.can_choose()) return short_list.template best_move<RANK>(tie);
        return moves.template best_move<RANK>(tie);
    }

    LANE_FN bool improves_point(u32 item) const {
        const T* changes = moves.profits(item / BLOCK) + item % BLOCK;
        T any = 0;  // negative if one of them is, and 0 if all are
        ROLLED for (int j = 0; j < o; ++j) any |= changes[j * BLOCK];
        return any > 0;
    }

    LANE_FN void flip_and_make_tabu(u32 item) {
        const int b = item / BLOCK, place = item % BLOCK;
        sync();  // all have finished with the old selection
        FOR_SHARED(j, o) {
            T& profit = moves.profits(b)[j * BLOCK + place];
            T& gain = moves.gains(b)[j * BLOCK + place];
            point[j] += profit;
            profit = -profit;
            gain = -gain;
        }
        FOR_SHARED(l, m) {
            T& weight = moves.weights(b)[l * BLOCK + place];
            moves.slack[l] -= weight;
            weight = -weight;
        }
        if (thread() == 0) {
            selected[item] ^= 1;
            tabu_until[item] = iteration() + 1 + args.tenure;
            const T expiry = moves.expiries(b)[place] = T(elapsed + 1 + args.tenure);
            moves.latest[b] = larger(moves.latest[b], expiry);
            if (args.window) ++frequency[item];
            if (short_list.applies()) short_list.make_tabu(item);
        }
        sync();  // the flip is visible to all
    }

    // The best point is the one with the highest weighted sum under the direction of the moment.
    LANE_FN void update_best() {
        i64 lead = 0;
        ROLLED for (int j = 0; j < o; ++j) {
            const i64 ahead = (i64(point[j]) - best[j]) >> args.profit_shifts[j];
            lead += ahead * args.profit_factors[j] * moves.direction[j];
        }
        sync();  // all have read
        FOR_SHARED(j, o) {
            best[j] = lead > 0 ? point[j] : best[j];
            moves.shortfall[j] = best[j] - point[j];
        }
        sync();
    }

    // Uniform over the lane's own patch of the simplex, by breaking a stick of length `spread`.
    LANE_FN void draw_direction() {
        sync();  // all have finished with the old direction
        if (thread() == 0) {
            u32 stick = u32(args.spread);
            ROLLED for (int j = 0, which = DRAW_DIRECTION; j < o; ++j) {
                u32 cut = 0xffffffffu;
                ROLLED for (int k = j + 1; k < o; ++k) cut = smaller(cut, random(which++));
                const u32 piece = below(cut, stick + 1);
                moves.direction[j] = T(args.origins[lane * o + j] + piece);
                stick -= piece;
            }
        }
        sync();
    }

    LANE_FN bool diversity_is_low() const {
        return args.window && diversity.steps >= args.window &&
               diversity.sum < args.least_diversity;
    }

    // A move is frequent if the phase made it more than once, and over half as often as any.
    LANE_FN void prolong_frequent_moves() {
        i32 most = 2;
        FOR_WARP(item, n) most = larger(most, frequency[item]);
        most = max_over_threads(most);
        sync();  // all have read
        const i64 until = iteration() + args.long_tenure;
        FOR_SHARED(item, n) if (frequency[item] > most / 2) tabu_until[item] = until;
        fill_with_zeros(frequency, n);
    }

    LANE_FN void restart_empty() {
        FOR_SHARED(l, m) moves.slack[l] = args.capacities[l];
        FOR_SHARED(j, o) {
            point[j] = 0;
            moves.shortfall[j] = best[j];
        }
        fill_with_zeros(selected, n);
        sync();  // the selection and the tabu array are visible to all
        lay_out_moves();
        diversity.clear(n);
    }

    // Fills `moves` from the selection and the tabu array.
    LANE_FN void lay_out_moves() {
        ROLLED for (int b = moves.first_own(); b < moves.end_own(); ++b) {
            sign_rows(b, o, args.gains, moves.gains(b));
            sign_rows(b, m, args.weights, moves.weights(b));
            sign_rows(b, o, args.profits, moves.profits(b));
            T latest = 0, *expiries = moves.expiries(b);
            FOR_WARP(k, BLOCK) {
                expiries[k] = T(larger<i64>(tabu_until[b * BLOCK + k] - start, 0));
                latest = larger(latest, expiries[k]);
            }
            latest = max_over_threads(latest);
            if (thread_in_warp() == 0) moves.latest[b] = latest;
        }
        if (short_list.applies()) short_list.lay_out(elapsed);
    }

    LANE_FN void sign_rows(int b, int count, const T* __restrict__ source, T* __restrict__ rows) {
        const u8* held = selected + b * BLOCK;
        ROLLED for (int row = 0; row < count; ++row) {
            const T* from = source + i64(row) * n + b * BLOCK;
            FOR_WARP(k, BLOCK) rows[row * BLOCK + k] = (from[k] ^ -T(held[k])) + T(held[k]);
        }
    }

    // Hands the current point to the host, unless the archive already has one as good.
    LANE_FN void offer_point() {
        sync();  // all have finished with the old probe
        FOR_SHARED(j, o) probe[j] = point[j] - args.margins[j];
        sync();
        if (filter.last_leaf_covers(probe) || filter.covers(probe)) return;
        const i64 slot = n_found++ * args.n_lanes + lane;
        FOR_SHARED(j, o) args.found_points[slot * o + j] = point[j];
        if (thread() == 0) args.found_stamps[slot] = iteration();
        pack_bits(selected, n / 8, args.found_records + slot * (n / 8));
    }

    LANE_FN void load_state() {
        lay_out_moves();
        FOR_SHARED(l, m) moves.slack[l] = args.slacks[lane * m + l];
        FOR_SHARED(j, o) {
            zeros[j] = 0;
            point[j] = args.points[lane * o + j];
            best[j] = args.bests[lane * o + j];
            moves.direction[j] = args.directions[lane * o + j];
            moves.shortfall[j] = best[j] - point[j];
        }
        if (args.window) {
            const i64* saved = args.diversities + lane * 4;
            diversity = {int(args.window), args.rings + lane * args.window,
                         args.intercepts + lane * n, args.slopes + lane * n,
                         saved[0], saved[1], saved[2], saved[3], int(saved[0] % args.window)};
        }
        sync();
    }

    LANE_FN void save_state(i64 scans) {
        FOR_SHARED(l, m) args.slacks[lane * m + l] = moves.slack[l];
        FOR_SHARED(j, o) {
            args.points[lane * o + j] = point[j];
            args.bests[lane * o + j] = best[j];
            args.directions[lane * o + j] = moves.direction[j];
        }
        if (thread() != 0) return;
        args.iterations[lane] = iteration();
        args.scans[lane] += scans;
        args.n_found[lane] = n_found;
        if (args.window) {
            i64* saved = args.diversities + lane * 4;
            saved[0] = diversity.steps;
            saved[1] = diversity.sum;
            saved[2] = diversity.drift;
            saved[3] = diversity.distance;
        }
    }
};

template <class T> LANE_FN void run_tabu(const TabuArgs<T>& args, i64 lane, Scratch scratch) {
    // The commonest shape is worth a build of its own on a CPU, where it saves a quarter.
    if constexpr (THREADS == 1 && sizeof(T) == 4)
        if (args.n_objectives == 2 && args.n_constraints == 2)
            return TabuLane<T, Two>(args, lane, scratch).run();
    TabuLane<T, int>(args, lane, scratch).run();
}
