// Tries every pair of a dear and a cheap subset that could reach an open corner.
//
// A row's priced surplus is part of the gap. So what a dear subset leaves of the gap confines its
// partners to a window in each row, and a grid over the two narrowest finds them in a few cells.
#pragma once
#include "proof/lists.h"

namespace proof {

// A join gives up only between rounds of dear subsets. The first spans only so many pairs, and
// shows what later ones will cost.
constexpr int SHORTEST_ROUND = 64, LONGEST_ROUND = 512, FIRST_PAIRS = 1 << 17;
constexpr f64 WIDEST_WINDOW = 1e17;  // wider than any sum, and far from overflow
constexpr f64 SAFETY_FACTOR = 1 + 1e-9;  // widens a window by more than its rounding errors
constexpr int TYPICAL_LEFT = FULL_REACH / 4;  // most dear subsets cost nearly all of the gap
constexpr int OVERHANG = 16;                  // a strip may read past the end of its run
constexpr int TARGETS = NODE_CORNERS + OVERHANG;

struct GridAxis {
    int row, shift;
    i64 lowest, highest;
    f64 fixed, per_cost;  // the window, from the cost that is left

    LANE_FN i64 window(i32 left) const {
        return i64(smaller(fixed + per_cost * left, WIDEST_WINDOW));
    }
    LANE_FN i64 n_cells() const { return ((highest - lowest) >> shift) + 1; }
    LANE_FN int cell(i64 sum) const { return int((sum - lowest) >> shift); }
};

template <class T> struct Join {
    Node<T>& node;
    Corners<T>& corners;
    const Moves<T>& moves;
    const ProofArgs<T>& args;
    const int o, d, stride;
    const List<T> cheap, dear;
    T* const needs;    // per dense row: what the subsets must add to the node's sum
    T* const targets;  // (objectives, TARGETS): the same for each open corner
    i32* const starts;   // per cell, its first place; one more for the end
    i32* const subsets;  // per place
    i32* const costs;    // per place
    T* const columns;    // per dense row and place
    const Set pending;   // the round's dear subsets that may still have a point to offer
    i32* const partners;  // for each of them: the best partner * 2, and 1 if it has others
    const i64 most_work;
    Uniform<GridAxis> along, across;
    Uniform<i64> work_before;
    Uniform<int> n_targets, n_pending, round_start, round_end;

    LANE_FN Join(Corners<T>& corners, const Lists<T>& lists, i64 most_work, Scratch scratch)
        : node(corners.node), corners(corners), moves(lists.moves), args(node.args),
          o(args.n_objectives), d(args.n_dense), stride(lists.n_cheap + OVERHANG),
          cheap(lists[CHEAP]), dear(lists[DEAR]), needs(scratch.take<T>(d)),
          targets(scratch.take<T>(o * TARGETS)),
          starts(scratch.take<i32>(2 * stride)), subsets(scratch.take<i32>(stride)),
          costs(scratch.take<i32>(stride)), columns(scratch.take<T>(i64(d) * stride)),
          pending(scratch.take_near<u64>(LONGEST_ROUND / 64), LONGEST_ROUND / 64),
          partners(scratch.take<i32>(LONGEST_ROUND)), most_work(most_work) {}

    // False if a point was lost or the work ran out: then nothing is closed.
    LANE_FN bool pair_all(const f64* prices, f64 gap, int split) {
        lay_out_targets();
        choose_axes(prices, gap, split);
        sort_cheap();
        work_before = node.work.total();
        while (begin_round()) {
            do {
                probe_pending();
                if (n_pending) offer_pending();
                if (corners.is_full) return false;
            } while (n_pending && spent() <= most_work);
            if (n_pending) return false;
        }
        return round_end == dear.count;
    }

    LANE_FN i64 spent() const { return node.work.total() - work_before; }

private:
    // False if no subset is left, or the rest would take too long.
    PHASE_FN bool begin_round() {
        round_start = round_end;
        if (round_start == dear.count || spent() > most_work) return false;
        i64 affordable = FIRST_PAIRS / cheap.count;
        if (round_start) {
            // Early subsets are the dearer to probe, so a forecast must be well over the limit.
            const i64 forecast = spent() * dear.count / round_start;
            if (FORECAST_PART * spent() > most_work && forecast > 2 * most_work) return false;
            affordable = (most_work - spent()) * round_start / (spent() + 1);
        }
        const int length = larger(int(smaller<i64>(affordable, LONGEST_ROUND)), SHORTEST_ROUND);
        n_pending = smaller(length, dear.count - round_start);
        round_end += n_pending;
        pending.rewrite([&](int w) { return first_bits(n_pending - w * WORD_BITS); });
        return true;
    }

    PHASE_FN void probe_pending() {
        i64 work = 0;
        pending.keep_where([&](int k) {
            partners[k] = -1;
            work += probe(round_start + k, partners + k);
            return partners[k] >= 0;
        });
        node.work.shared(node.warps.sum(work) / 2, n_pending);
        n_pending = pending.size();
    }

    PHASE_FN void lay_out_targets() {
        sync();
        n_targets = corners.open.share_ranked([&](int c, int rank) {
            ROLLED for (int j = 0; j < o; ++j)
                targets[j * TARGETS + rank] = T(corners.points[c * o + j] - node.sums[j]);
        });
        sync();
        FOR_WARPS(row, d) {
            T need = row < o ? targets[row * TARGETS] : T(args.floors[row] - node.sums[row]);
            FOR_WARP(c, row < o ? *n_targets : 0) need = smaller(need, targets[row * TARGETS + c]);
            need = -max_over_threads(-need);
            if (thread_in_warp() == 0) needs[row] = need;
        }
        sync();
    }

    LANE_FN GridAxis axis_of(int row, const f64* prices, f64 gap) const {
        GridAxis axis{row, 0, 0, 0, WIDEST_WINDOW, 0};
        if (prices[row] * WIDEST_WINDOW > gap) {
            axis.per_cost = gap / prices[row] / (FULL_REACH - 1) * SAFETY_FACTOR;
            i64 above = 0;  // how far a raised corner can be above the need
            if (row < o) {
                FOR_WARP(c, n_targets)
                    above = larger<i64>(above, targets[row * TARGETS + c] - needs[row]);
                above = max_over_threads(above) + args.margins[row];
            }
            axis.fixed = f64(above) * SAFETY_FACTOR;
        }
        const i64 width = args.widths[row];
        if (width >= 0 && width < axis.window(TYPICAL_LEFT))
            axis.fixed = f64(width) * SAFETY_FACTOR, axis.per_cost = 0;
        return axis;
    }

    PHASE_FN void choose_axes(const f64* prices, f64 gap, int split) {
        i64 best = 0, second = 0;
        ROLLED for (int row = 0; row < d; ++row) {
            i64 spread = 0;
            FOR_WARP(k, split) {
                const T change = moves.change(moves.order[k], row);
                spread += larger<T>(change, -change) / 2 + (change != 0);
            }
            const i64 window = axis_of(row, prices, gap).window(TYPICAL_LEFT);
            const f64 merit = f64(sum_over_threads(spread)) / f64(window + 1);
            const i64 key = key_of(args.widths[row] < 0 ? 0 : merit, row);
            second = larger(second, smaller(best, key));
            best = larger(best, key);
        }
        GridAxis along = axis_of(int(best & INDEX_MASK), prices, gap);
        GridAxis across = axis_of(int(second & INDEX_MASK), prices, gap);
        measure(along);
        measure(across);

        // Lines about a typical window apart; then coarsen until the cells are few enough.
        const i64 most = 2 * cheap.count, typical = across.window(TYPICAL_LEFT);
        while (across.n_cells() > (typical >> across.shift > 1 ? 1 : most)) ++across.shift;
        while (along.n_cells() > most / across.n_cells()) {
            const bool is_finer = along.window(TYPICAL_LEFT) >> along.shift > 0;
            if (is_finer || along.n_cells() > across.n_cells()) ++along.shift;
            else ++across.shift;
        }
        this->along = along;
        this->across = across;
    }

    LANE_FN void measure(GridAxis& axis) const {
        T lowest = 0, highest = 0;
        FOR_SHARED(subset, cheap.count) {
            lowest = smaller(lowest, cheap.rows[subset * args.row_length + axis.row]);
            highest = larger(highest, cheap.rows[subset * args.row_length + axis.row]);
        }
        axis.lowest = node.warps.min(lowest);
        axis.highest = node.warps.max(highest);
    }

    // A counting sort by cell. Nothing depends on the order within one.
    PHASE_FN void sort_cheap() {
        const GridAxis along = this->along, across = this->across;
        const int line = int(along.n_cells()), n_cells = line * int(across.n_cells());
        const int length = int(args.row_length), count = cheap.count;
        const T* rows = cheap.rows;
        auto cell_of = [&](int subset) {
            const T* row = rows + subset * length;
            return across.cell(row[across.row]) * line + along.cell(row[along.row]);
        };
        i32* ends = starts + 1;  // a cell's cursor moves on until it is the next cell's start
        FOR_SHARED(cell, n_cells + 1) starts[cell] = 0;
        sync();
        FOR_SHARED(subset, count) claim(ends + cell_of(subset));
        sync();
        const int each = (n_cells + THREADS - 1) / THREADS;
        const int first = thread() * each, end = smaller(first + each, n_cells);
        int own = 0, total;
        ROLLED for (int cell = first; cell < end; ++cell) own += ends[cell];
        int placed = node.warps.before_thread(own, total);
        ROLLED for (int cell = first; cell < end; ++cell) {
            const int size = ends[cell];
            ends[cell] = placed;
            placed += size;
        }
        sync();
        FOR_SHARED(subset, count) subsets[claim(ends + cell_of(subset))] = subset;
        sync();
        FOR_SHARED(place, count) {
            costs[place] = cheap.costs[subsets[place]];
            ROLLED for (int row = 0; row < d; ++row)
                columns[row * stride + place] = rows[subsets[place] * length + row];
        }
        node.work.shared(SORTING_WORK * count, count);
    }

    template <class Mask> static LANE_FN u32 passing(Mask fails, int count) {
        return ~strip_bits(fails) & ((1u << smaller(count, STRIP<T>)) - 1);
    }

    // Notes the partners with which the subset gives a new point. Returns twice the work.
    LANE_FN i64 probe(int subset, i32* noted) const {
        const GridAxis &along = *this->along, &across = *this->across;
        const T* row = dear.rows + subset * args.row_length;
        const i32 left = FULL_REACH - dear.costs[subset];
        const i64 need_along = needs[along.row] - row[along.row];
        const i64 need_across = needs[across.row] - row[across.row];
        const i64 low_along = larger(need_along, along.lowest);
        const i64 low_across = larger(need_across, across.lowest);
        const i64 high_along = smaller(need_along + along.window(left), along.highest);
        const i64 high_across = smaller(need_across + across.window(left), across.highest);
        if (low_along > high_along || low_across > high_across) return 0;

        const int first_cell = along.cell(low_along), end_cell = along.cell(high_along) + 1;
        const int line_length = int(along.n_cells()), last_line = across.cell(high_across);
        i64 work = 0;
        for (int line = across.cell(low_across); line <= last_line; ++line) {
            const int end = starts[line * line_length + end_cell];
            int place = starts[line * line_length + first_cell];
            work += LINE_WORK + (end - place) * (d + 3) / 4;
            for (; place < end; place += STRIP<T>) {
                auto falls_short = load_strip(columns + place) < T(needs[0] - row[0]);
                ROLLED for (int r = 1; r < d; ++r)
                    falls_short |= load_strip(columns + r * stride + place) < T(needs[r] - row[r]);
                u32 fitting = passing(falls_short, end - place);
                for (; fitting; fitting &= fitting - 1) {
                    const int partner = place + lowest_bit(fitting);
                    work += PARTNER_WORK;
                    if (costs[partner] > left) continue;
                    work += TARGET_WORK + o * n_targets / 2;
                    if (!reaches_target(row, columns + partner)) continue;
                    work += o * corners.n_found;
                    note(row, subsets[partner], noted);
                }
            }
        }
        return work;
    }

    LANE_FN bool reaches_target(const T* row, const T* partner) const {
        ROLLED for (int c = 0; c < n_targets; c += STRIP<T>) {
            auto falls_short = load_strip(targets + c) > T(row[0] + partner[0]);
            ROLLED for (int j = 1; j < o; ++j)
                falls_short |= load_strip(targets + j * TARGETS + c) >
                               T(row[j] + partner[j * stride]);
            if (passing(falls_short, n_targets - c)) return true;
        }
        return false;
    }

    // The best partner adds the most to the objectives' sum, and of equals is the first listed.
    LANE_FN void note(const T* row, int partner, i32* noted) const {
        const T* own = cheap.rows + partner * args.row_length;
        if (corners.has_found([&](int j) { return node.sums[j] + row[j] + own[j]; })) return;
        if (*noted < 0) {
            *noted = 2 * partner;
            return;
        }
        const int rival = *noted / 2;
        i64 lead = 0;
        ROLLED for (int j = 0; j < o; ++j) lead += own[j] - cheap.rows[rival * args.row_length + j];
        *noted = 2 * (lead > 0 || (lead == 0 && partner < rival) ? partner : rival) + 1;
    }

    // Points are rare, and their order decides which stay: the team takes them one at a time.
    // The order within a cell is arbitrary, so a subset offers only its best partner. One that has
    // others stays pending, to be probed again now that this point may have beaten them.
    PHASE_FN void offer_pending() {
        ROLLED for (int w = 0; w < pending.length; ++w) {
            for (Word rest = pending[w]; rest && !corners.is_full; rest &= rest - 1) {
                const int k = w * WORD_BITS + lowest_bit(rest);
                offer(round_start + k, partners[k] / 2);
            }
        }
        pending.keep_where([&](int k) { return partners[k] & 1; });
        n_pending = pending.size();
    }

    LANE_FN void offer(int subset, int partner) {
        const T* row = dear.rows + subset * args.row_length;
        const T* other = cheap.rows + partner * args.row_length;
        corners.offer([&](int j) { return node.sums[j] + row[j] + other[j]; },
                      [&](Set selection) {
                          dear.apply(moves, subset, selection);
                          cheap.apply(moves, partner, selection);
                      });
    }
};

}  // namespace proof
