// Tries every pair of a dear and a cheap subset that could reach an open corner.
//
// A row's priced surplus is part of the gap. So what a dear subset leaves of the gap confines its
// partners to a window in each row, and a grid over the two narrowest finds them in a few cells.
#pragma once
#include "proof/lists.h"

namespace proof {

constexpr int PROBES = 64;  // a join gives up only between rounds of so many dear subsets
constexpr f64 WIDEST_WINDOW = 1e17;
constexpr f64 SAFELY = 1 + 1e-9;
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
    GridAxis along, across;
    int n_targets = 0;

    LANE_FN Join(Corners<T>& corners, const Lists<T>& lists, Scratch scratch)
        : node(corners.node), corners(corners), moves(lists.moves), args(node.args),
          o(args.n_objectives), d(args.n_dense), stride(lists.n_cheap + OVERHANG),
          cheap(lists[CHEAP]), dear(lists[DEAR]), needs(scratch.take<T>(d)),
          targets(scratch.take<T>(o * TARGETS)),
          starts(scratch.take<i32>(2 * stride)), subsets(scratch.take<i32>(stride)),
          costs(scratch.take<i32>(stride)), columns(scratch.take<T>(i64(d) * stride)) {}

    // False if a point was lost or the work ran out: then nothing is closed.
    PHASE_FN bool pair_all(const f64* prices, f64 gap, int split, i64 most_work) {
        lay_out_targets();
        choose_axes(prices, gap, split);
        sort_cheap();
        i64 work = 0;
        ROLLED for (int first = 0; first < dear.count; first += PROBES) {
            if (work > most_work) break;
            i64 own = 0;
            u64 lucky = bits_where(first_bits(dear.count - first), [&](int k) {
                bool has_point = false;
                own += probe(first + k, [&](int) { has_point = true; });
                return has_point;
            });
            // Points are rare, and their order decides which stay: the team redoes these as one.
            for (; lucky && !corners.is_full; lucky &= lucky - 1)
                offer_partners(first + lowest_bit(lucky));
            own = sum_over_threads(own) / 2;
            work += own;
            node.work += own;
            if (corners.is_full) break;
            if (first + PROBES >= dear.count) return true;
        }
        return false;
    }

private:
    LANE_FN void lay_out_targets() {
        n_targets = 0;
        sync();
        ROLLED for (int w = 0; w < MASK_WORDS; ++w) {
            share_out(corners.open[w], [&](int position, int rank) {
                ROLLED for (int j = 0; j < o; ++j)
                    targets[j * TARGETS + n_targets + rank] =
                        T(corners.points[(w * 64 + position) * o + j] - node.sums[j]);
            });
            n_targets += count_bits(corners.open[w]);
        }
        sync();
        FOR_SHARED(row, d) {
            const T* own = targets + (row < o ? row : 0) * TARGETS;
            T need = row < o ? own[0] : T(args.floors[row] - node.sums[row]);
            for (int c = 0; row < o && c < n_targets; ++c) need = smaller(need, own[c]);
            needs[row] = need;
        }
        sync();
    }

    LANE_FN GridAxis axis_of(int row, const f64* prices, f64 gap) const {
        GridAxis axis{row, 0, 0, 0, WIDEST_WINDOW, 0};
        if (prices[row] * WIDEST_WINDOW > gap) {
            axis.per_cost = gap / prices[row] / (FULL_REACH - 1) * SAFELY;
            i64 above = 0;  // how far a raised corner can be above the need
            if (row < o) {
                FOR_SHARED(c, n_targets)
                    above = larger<i64>(above, targets[row * TARGETS + c] - needs[row]);
                above = max_over_threads(above) + args.margins[row];
            }
            axis.fixed = f64(above) * SAFELY;
        }
        const i64 width = args.widths[row];
        if (width >= 0 && width < axis.window(TYPICAL_LEFT))
            axis.fixed = f64(width) * SAFELY, axis.per_cost = 0;
        return axis;
    }

    LANE_FN void choose_axes(const f64* prices, f64 gap, int split) {
        i64 best = 0, second = 0;
        ROLLED for (int row = 0; row < d; ++row) {
            i64 spread = 0;
            FOR_SHARED(k, split) {
                const T change = moves.change(moves.order[k], row);
                spread += larger<T>(change, -change) / 2 + (change != 0);
            }
            const i64 window = axis_of(row, prices, gap).window(TYPICAL_LEFT);
            const f64 merit = f64(sum_over_threads(spread)) / f64(window + 1);
            const i64 key = key_of(args.widths[row] < 0 ? 0 : merit, row);
            second = larger(second, smaller(best, key));
            best = larger(best, key);
        }
        along = axis_of(int(best & INDEX_MASK), prices, gap);
        across = axis_of(int(second & INDEX_MASK), prices, gap);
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
    }

    LANE_FN void measure(GridAxis& axis) const {
        T lowest = 0, highest = 0;
        FOR_SHARED(subset, cheap.count) {
            lowest = smaller(lowest, cheap.rows[subset * args.row_length + axis.row]);
            highest = larger(highest, cheap.rows[subset * args.row_length + axis.row]);
        }
        axis.lowest = min_over_threads(lowest);
        axis.highest = max_over_threads(highest);
    }

    // A stable counting sort by cell.
    LANE_FN void sort_cheap() {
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
        i64 placed = 0;
        for (int first = 0; first < n_cells; first += THREADS) {
            const int cell = first + thread();
            i64 total;
            const i64 before = sum_before_thread(cell < n_cells ? ends[cell] : 0, total);
            if (cell < n_cells) ends[cell] = i32(placed + before);
            placed += total;
        }
        alone([&] {
            for (int subset = 0; subset < count; ++subset)
                subsets[ends[cell_of(subset)]++] = subset;
        });
        FOR_SHARED(place, count) {
            costs[place] = cheap.costs[subsets[place]];
            ROLLED for (int row = 0; row < d; ++row)
                columns[row * stride + place] = rows[subsets[place] * length + row];
        }
        sync();
    }

    template <class Mask> static LANE_FN u32 passing(Mask fails, int count) {
        return ~strip_bits(fails) & ((1u << smaller(count, STRIP<T>)) - 1);
    }

    // Calls take(partner) for each pair that reaches a corner. Returns twice the work.
    template <class Take> LANE_FN i64 probe(int subset, Take take) const {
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
            work += 32 + (end - place) * (d + 3) / 4;
            for (; place < end; place += STRIP<T>) {
                auto falls_short = load_strip(columns + place) < T(needs[0] - row[0]);
                ROLLED for (int r = 1; r < d; ++r)
                    falls_short |= load_strip(columns + r * stride + place) < T(needs[r] - row[r]);
                u32 fitting = passing(falls_short, end - place);
                for (; fitting; fitting &= fitting - 1) {
                    const int partner = place + lowest_bit(fitting);
                    work += 24;
                    if (costs[partner] > left) continue;
                    work += 24 + o * n_targets / 2;
                    if (reaches_target(row, columns + partner)) take(subsets[partner]);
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

    LANE_FN void offer_partners(int subset) {
        const int length = int(args.row_length);
        probe(subset, [&](int partner) {
            if (corners.is_full) return;
            corners.offer(
                [&](int j) {
                    return node.sums[j] + dear.rows[subset * length + j] +
                           cheap.rows[partner * length + j];
                },
                [&](u64* words) {
                    dear.apply(moves, subset, words);
                    cheap.apply(moves, partner, words);
                });
        });
    }
};

}  // namespace proof
