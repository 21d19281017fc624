// Finds prices for a corner c: max t, where z >= c + t * stride and the other rows hold.
//
// A sparse dual simplex with steepest-edge pricing and bound flipping. The variables are the items,
// then t, then each row's activity, and all have two bounds. So any basis is a warm start for any
// node or corner. Any prices give a valid bound (bound.h), so nothing here has to be accurate.
#pragma once
#include "tree/factor.h"
#include "tree/subproblem.h"

namespace tree {

constexpr f64 PRIMAL_TOLERANCE = 1e-9, DUAL_TOLERANCE = 1e-11, SMALLEST_PIVOT = 1e-9;
constexpr int PRICED_ROWS = 200;  // infeasible ones, at each pivot: all of them would be quadratic

enum class Status { OPTIMAL, OUT_OF_REACH, INFEASIBLE, UNFINISHED };

struct Simplex {
    Subproblem& sub;
    const Domain& domain;
    const int n, m, n_variables;
    i64& work;
    Factor factor;
    f64 *const costs, *const lower, *const upper, *const values, *const reduced;
    f64* const ways;     // per variable: 1 if it may rise, -1 if it may fall, 0 if basic or fixed
    f64* const weights;  // per variable, while it is basic: its row of the inverse, squared
    f64* const ray;      // per row: prices that show the LP infeasible
    Vector inverse_row, tableau_row, column, flips, edge;
    u64* const suspects;  // the places that may be out of bounds
    Heap breakpoints;
    int cursor = 0;
    i64 pivots = 0;

    Simplex(Subproblem& sub, const Domain& domain, int room, i64& work, Scratch& scratch)
        : sub(sub), domain(domain), n(sub.n_items), m(sub.n_rows), n_variables(n + 1 + m),
          work(work), factor(sub.columns, sub.rows, n_variables, m, room, work, scratch),
          costs(scratch.take<f64>(n_variables)), lower(scratch.take<f64>(n_variables)),
          upper(scratch.take<f64>(n_variables)), values(scratch.take<f64>(n_variables)),
          reduced(scratch.take<f64>(n_variables)), ways(scratch.take<f64>(n_variables)),
          weights(scratch.take<f64>(n_variables)), ray(scratch.take<f64>(m)),
          inverse_row(scratch, m), tableau_row(scratch, n_variables), column(scratch, m),
          flips(scratch, m), edge(scratch, m), suspects(scratch.take<u64>(m / 64 + 1)),
          breakpoints(scratch, n_variables) {}

    int slack(int row) const { return n + 1 + row; }
    f64 t() const { return values[n]; }
    f64 price(int row) const { return is_basic(slack(row)) ? 0 : reduced[slack(row)]; }
    bool is_basic(int variable) const { return factor.places[variable] >= 0; }

    // Small, unequal costs on the items keep the simplex from stalling among ties.
    template <class IsBasic> void start(const f64* strides, f64 perturbation, IsBasic was_basic) {
        const int o = sub.n_objectives;
        f64 reach = INFINITE;
        for (int j = 0; j < o; ++j) {
            sub.columns.append(j, -strides[j]);
            reach = smaller(reach, (sub.upper[j] - sub.lower[j]) / strides[j] + 1);
        }
        sub.columns.end_line();
        costs[n] = 1, lower[n] = -reach, upper[n] = reach;
        for (int row = 0; row < m; ++row) {
            sub.columns.append(row, -1), sub.columns.end_line();
            costs[slack(row)] = 0, lower[slack(row)] = sub.lower[row];
            upper[slack(row)] = sub.upper[row] + (row < o ? reach * strides[row] : 0);
        }
        for (int item = 0; item < n; ++item) {
            costs[item] = -perturbation * (1 + draw(0, sub.item_ids[item]) / 4294967296.0);
            lower[item] = 0, upper[item] = 1;
        }
        for (int j = 0; j < n_variables; ++j)
            factor.places[j] = was_basic(j) ? 0 : -1, weights[j] = 1, values[j] = lower[j];
        inverse_row.reset(), tableau_row.reset(), column.reset(), flips.reset(), edge.reset();
        factor.column.reset(), factor.pending.reset();
        refactorise();
    }

    // `floors` are the corner's, in the subproblem's terms. With `stops_early` it ends once t < 0.
    Status solve(const f64* floors, bool stops_early, i64 most_pivots, i64 most_work) {
        for (int j = 0; j < sub.n_objectives; ++j) lower[slack(j)] = floors[j];
        for (int item = 0; item < n; ++item)
            lower[item] = domain.states[item] == 1, upper[item] = domain.states[item] != 0;
        mark_all(suspects, m);
        rest_at_bounds();
        for (const i64 last = pivots + most_pivots;; ++pivots) {
            if (stops_early && t() < -PRIMAL_TOLERANCE) return Status::OUT_OF_REACH;
            const int place = choose_leaving();
            if (place < 0) return Status::OPTIMAL;
            if (pivots >= last || work > most_work || *sub.is_halted) return Status::UNFINISHED;
            if (!pivot(place)) return Status::INFEASIBLE;
        }
    }

private:
    void refactorise() {
        factor.factorise();
        for (int k = 0; k < m; ++k)
            if (const f64 cost = costs[factor.basis[k]]) inverse_row.add(k, cost);
        factor.solve_transposed(inverse_row);
        price_columns();
        inverse_row.clear();
        for (int j = 0; j < n_variables; ++j) {
            reduced[j] = costs[j] - tableau_row.at[j];
            const f64 value = is_basic(j) ? 0 : resting_value(j);
            ways[j] = values[j] = 0;
            if (!is_basic(j)) move(j, value);
        }
        tableau_row.clear();
        follow_flips();
        mark_all(suspects, m);
        work += 6 * n_variables;
    }

    LANE_FN f64 resting_value(int j) const {
        const f64 leaning = values[j] >= upper[j] ? DUAL_TOLERANCE : -DUAL_TOLERANCE;
        return reduced[j] + leaning > 0 ? upper[j] : lower[j];
    }

    void rest_at_bounds() {
        for (int j = 0; j < n_variables; ++j)
            if (!is_basic(j)) move(j, resting_value(j));
        follow_flips();
        work += 4 * n_variables;
    }

    LANE_FN void add_column(int j, f64 multiple, const Vector& to) {
        sub.columns.each(
            j, [&](int row, f64 value) { to.add(factor.row_places[row], multiple * value); });
        work += 2 * sub.columns.length(j);
    }

    LANE_FN void rest(int j, f64 value) {
        values[j] = value, ways[j] = f64(value < upper[j]) - f64(value > lower[j]);
    }

    LANE_FN void move(int j, f64 value) {
        if (value != values[j]) add_column(j, value - values[j], flips);
        rest(j, value);
    }

    void follow_flips() {
        factor.solve(flips);
        flips.drain(
            [&](int k, f64 change) { values[factor.basis[k]] -= change, set_bit(suspects, k); });
    }

    // `tableau_row` becomes `inverse_row` times the matrix.
    void price_columns() {
        inverse_row.each([&](int k, f64 multiple) {
            if (multiple == 0) return;
            const int row = factor.pivot_rows[k];
            tableau_row.add_line(sub.rows, row, multiple);
            if (row < sub.n_objectives)
                tableau_row.add(n, multiple * sub.columns.values[sub.columns.starts[n] + row]);
            tableau_row.add(slack(row), -multiple);
            work += 10 + sub.rows.length(row);
        });
    }

    // By how much the variable must rise, or if negative fall, to be within its bounds.
    LANE_FN f64 violation(int j) const {
        return larger(lower[j], smaller(upper[j], values[j])) - values[j];
    }

    int choose_leaving() {
        const int n_words = m / 64 + 1;
        int best = -1, n_priced = 0;
        f64 best_merit = 0;
        for (int turn = 0; turn < n_words && n_priced < PRICED_ROWS; ++turn) {
            cursor = cursor + 1 < n_words ? cursor + 1 : 0;
            work += 1 + 4 * count_bits(suspects[cursor]);
            for (u64 rest = suspects[cursor]; rest; rest &= rest - 1) {
                const int k = 64 * cursor + lowest_bit(rest), j = factor.basis[k];
                const f64 amount = violation(j);
                if (!(magnitude(amount) > PRIMAL_TOLERANCE)) {
                    clear_bit(suspects, k);
                    continue;
                }
                ++n_priced;
                if (amount * amount > best_merit * weights[j])
                    best = k, best_merit = amount * amount / weights[j];
            }
        }
        return best;
    }

    // False if nothing can mend the violation.
    bool pivot(int place) {
        const int leaving = factor.basis[place];
        const f64 amount = violation(leaving), sign = amount > 0 ? 1 : -1;
        const f64 target = amount > 0 ? lower[leaving] : upper[leaving];
        inverse_row.add(place, 1);
        factor.solve_transposed(inverse_row);
        price_columns();
        const int entering = choose_entering(sign, magnitude(amount));
        if (entering < 0) {
            fill(ray, m, 0.0);
            inverse_row.drain([&](int k, f64 value) { ray[factor.pivot_rows[k]] = sign * value; });
            tableau_row.clear();
            return false;
        }
        follow_flips();
        const f64 alpha = tableau_row.at[entering], dual_step = reduced[entering] / alpha;
        tableau_row.drain([&](int j, f64 value) { reduced[j] -= dual_step * value; });
        reduced[leaving] = -dual_step;

        f64 norm = 0;
        inverse_row.drain([&](int k, f64 value) { edge.add(k, value), norm += value * value; });
        add_column(entering, 1, column);
        factor.solve(column), factor.solve(edge);
        const bool is_sound = magnitude(column.at[place] - alpha) < 1e-6 * magnitude(alpha);
        if (!is_sound) column.add(place, alpha - column.at[place]);
        const f64 step = (values[leaving] - target) / alpha, per_alpha = 1 / alpha;
        column.each([&](int k, f64 value) {
            if (value == 0) return;
            const int j = factor.basis[k];
            const f64 ratio = value * per_alpha;
            values[j] -= step * value, set_bit(suspects, k), work += 8;
            weights[j] = larger(weights[j] + ratio * (ratio * norm - 2 * edge.at[k]), 1e-4);
        });
        values[entering] += step, ways[entering] = 0, rest(leaving, target);
        weights[entering] = larger(norm / (alpha * alpha), 1e-4);
        factor.replace(place, entering, column);
        column.clear(), edge.clear();
        work += 200 + tableau_row.n_words;
        if (!is_sound || factor.is_stale()) refactorise();
        return true;
    }

    // Flips the variables that break even before the entering one does.
    int choose_entering(f64 sign, f64 amount) {
        Heap& heap = breakpoints;
        heap.size = 0;
        i64 n_seen = 0;
        f64 longest = WORN_OUT;  // no step goes past a variable that can mend it all alone
        tableau_row.each([&](int j, f64 alpha) {
            const f64 pace = -sign * alpha * ways[j], cost = -ways[j] * reduced[j];
            ++n_seen;
            if (!((pace > SMALLEST_PIVOT) & (cost <= longest * pace))) return;
            const f64 ratio = larger(cost, 0.0) / pace;
            heap.append(ratio, j);
            if (pace * (upper[j] - lower[j]) >= amount)
                longest = smaller(longest, ratio + DUAL_TOLERANCE);
        });
        heap.arrange();
        const int count = heap.size;
        auto pace_of = [&](int k) { return magnitude(tableau_row.at[heap.entries[k].index]); };
        f64 largest = 0;
        while (heap.size && amount > PRIMAL_TOLERANCE / 2) {
            const int j = heap.pop().index;
            amount -= pace_of(heap.size) * (upper[j] - lower[j]);
            largest = larger(largest, pace_of(heap.size));
        }
        work += 3 * n_seen + 30 * count + 30 * (count - heap.size);
        if (amount > PRIMAL_TOLERANCE / 2) return -1;

        // For a stable pivot, take a larger one that ties with this, or else stop short at one.
        int chosen = heap.size, first_flipped = chosen + 1;
        const f64 tie = heap.entries[chosen].key + DUAL_TOLERANCE / larger(largest, 1.0);
        while (heap.size && heap.entries[0].key <= tie)
            if (heap.pop(); pace_of(heap.size) > pace_of(chosen)) chosen = heap.size;
        if (pace_of(chosen) < largest / 100) {
            for (chosen = first_flipped; pace_of(chosen) < largest / 100;) ++chosen;
            first_flipped = chosen + 1;
        }
        for (int k = first_flipped; k < count; ++k) {
            const int j = heap.entries[k].index;
            move(j, ways[j] < 0 ? lower[j] : upper[j]);
        }
        return heap.entries[chosen].index;
    }
};

}  // namespace tree
