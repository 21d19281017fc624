// The basis of a simplex as sparse LU factors, with later pivots in product form.
//
// A place is a position in the order of elimination: it has one basic column and one row.
#pragma once
#include "tree/sparse.h"

namespace tree {

constexpr f64 NEGLIGIBLE = 1e-14;
constexpr f64 SINGULAR = 1e-9;
constexpr f64 PIVOT_THRESHOLD = 0.1;  // of its column's largest entry: the usual trade for sparsity
constexpr int MOST_UPDATES = 400;     // rounding errors add up over them

struct Factor {
    const Matrix &columns, &rows;  // the rows have only the first columns, which are the items
    const int m, room;             // the latter in entries, for each factor
    i64& work;
    i32* const basis;       // per place: its column
    i32* const pivot_rows;  // per place
    i32* const row_places;
    i32* const places;       // per column; -1 if it is not basic
    f64* const reciprocals;  // of U's diagonal
    Matrix lower, upper, lower_rows, upper_rows;
    Matrix etas;  // each line has the pivot's place and value first
    // For the elimination.
    Vector column, pending;
    i32 *const row_counts, *const column_counts, *const stack;
    Heap nucleus;
    int rank = 0;
    i64 factor_work = 0, update_work = 0;

    Factor(const Matrix& columns, const Matrix& rows, int n_columns, int m, int room, i64& work,
           Scratch& scratch)
        : columns(columns), rows(rows), m(m), room(room), work(work), basis(scratch.take<i32>(m)),
          pivot_rows(scratch.take<i32>(m)), row_places(scratch.take<i32>(m)),
          places(scratch.take<i32>(n_columns)), reciprocals(scratch.take<f64>(m)),
          lower(Matrix::with_room(scratch, m, room)), upper(Matrix::with_room(scratch, m, room)),
          lower_rows(Matrix::with_room(scratch, m, room)),
          upper_rows(Matrix::with_room(scratch, m, room)),
          etas(Matrix::with_room(scratch, MOST_UPDATES, room)), column(scratch, m),
          pending(scratch, m), row_counts(scratch.take<i32>(m)),
          column_counts(scratch.take<i32>(n_columns)), stack(scratch.take<i32>(n_columns + m)),
          nucleus(scratch, n_columns) {}

    // Whether new factors would cost less than going on with these.
    bool is_stale() const {
        return etas.n_lines == MOST_UPDATES || etas.size + m > room || update_work > factor_work;
    }

    // Of the columns that have a place, as many as are independent stay. The last m columns are
    // the rows' own, and those fill what is missing.
    void factorise() {
        const i64 before = work;
        const int n_columns = columns.n_lines, first_slack = n_columns - m;
        lower.clear(), upper.clear(), etas.clear();
        fill(row_places, m, -1), fill(row_counts, m, 0);
        rank = 0;
        for (int row = 0; row < m; ++row)
            if (places[first_slack + row] >= 0) place_slack(row);
        nucleus.size = 0;
        for (int j = 0; j < first_slack; ++j) {
            column_counts[j] = 0;
            if (places[j] < 0) continue;
            places[j] = -1;
            nucleus.append(0, j);
            columns.each(j, [&](int row, f64) {
                if (row_places[row] < 0) ++column_counts[j], ++row_counts[row];
            });
        }
        eliminate_singletons();
        const int count = nucleus.size;
        nucleus.size = 0;
        for (int k = 0; k < count; ++k)
            if (const int j = nucleus.entries[k].index; column_counts[j] > 0)
                nucleus.append(column_counts[j], j);
        for (nucleus.arrange(); nucleus.size && rank < m;) eliminate(nucleus.pop().index, -1);
        for (int row = 0; row < m; ++row)
            if (row_places[row] < 0) place_slack(row);

        for (int k = 0; k < lower.size; ++k) lower.indices[k] = row_places[lower.indices[k]];
        lower_rows.transpose(lower, m), upper_rows.transpose(upper, m);
        work += 2 * n_columns + 30 * m + 12 * (lower.size + upper.size);
        factor_work = work - before + 2 * columns.size, update_work = 0;
    }

    // From a vector by rows' places to the basic columns' multiples that give it.
    void solve(const Vector& x) {
        i64 steps = 0;
        if (lower.size) x.ascending([&](int k) { steps += push(lower, k, x); });
        x.descending([&](int k) { x.at[k] *= reciprocals[k], steps += push(upper, k, x); });
        for (int e = 0; e < etas.n_lines; ++e) {
            const int first = etas.starts[e], end = etas.starts[e + 1];
            f64& pivot = x.at[etas.indices[first]];
            if (magnitude(pivot) < NEGLIGIBLE) continue;
            const f64 multiple = pivot /= etas.values[first];
            x.add(etas, first + 1, end, -multiple);
            steps += end - first, update_work += end - first;
        }
        work += 2 * (steps + etas.n_lines + x.n_words);
    }

    void solve_transposed(const Vector& x) {
        i64 steps = 0;
        for (int e = etas.n_lines - 1; e >= 0; --e) {
            const int first = etas.starts[e], place = etas.indices[first];
            const f64 sum = x.at[place] - etas.dot(first + 1, etas.starts[e + 1], x.at);
            x.at[place] = 0;
            if (magnitude(sum) >= NEGLIGIBLE) x.add(place, sum / etas.values[first]);
        }
        x.ascending([&](int k) { x.at[k] *= reciprocals[k], steps += push(upper_rows, k, x); });
        if (lower.size) x.descending([&](int k) { steps += push(lower_rows, k, x); });
        work += 2 * (steps + x.n_words) + etas.size;
        update_work += etas.size + 4 * etas.n_lines;
    }

    // `solved` is the entering column after `solve`.
    void replace(int place, int entering, const Vector& solved) {
        etas.append(place, solved.at[place]);
        solved.each([&](int k, f64 value) {
            if (k != place && magnitude(value) >= NEGLIGIBLE) etas.append(k, value);
        });
        etas.end_line();
        places[basis[place]] = -1;
        places[basis[place] = entering] = place;
    }

private:
    static LANE_FN int push(const Matrix& triangle, int k, const Vector& x) {
        const f64 multiple = x.at[k];
        if (magnitude(multiple) < NEGLIGIBLE) return x.at[k] = 0, 1;
        x.add_line(triangle, k, -multiple);
        return 3 + triangle.length(k);
    }

    void place(int j, int row, f64 pivot) {
        basis[rank] = j, pivot_rows[rank] = row, reciprocals[rank] = 1 / pivot;
        places[j] = row_places[row] = rank++;
        lower.end_line(), upper.end_line();
    }

    void place_slack(int row) { place(columns.n_lines - m + row, row, -1); }

    // Columns with one row left, then rows with one column left. Neither causes any fill.
    void eliminate_singletons() {
        const int last = columns.n_lines - m - 1;  // the one column that `rows` lacks
        int height = 0;
        for (int k = 0; k < nucleus.size; ++k)
            if (column_counts[nucleus.entries[k].index] == 1)
                stack[height++] = nucleus.entries[k].index;
        while (height) {
            const int j = stack[--height];
            if (column_counts[j] != 1 || !eliminate(j, -1)) continue;
            auto leave = [&](int other, f64) {
                if (column_counts[other] > 0 && --column_counts[other] == 1)
                    stack[height++] = other;
            };
            const int row = pivot_rows[rank - 1];
            rows.each(row, leave), work += rows.length(row);
            if (row < columns.length(last)) leave(last, 0);
        }
        for (int row = 0; row < m; ++row)
            if (row_places[row] < 0 && row_counts[row] == 1) stack[height++] = row;
        while (height) {
            const int row = stack[--height];
            if (row_places[row] >= 0 || row_counts[row] != 1) continue;
            int j = last;
            rows.each(row, [&](int other, f64) { j = column_counts[other] > 0 ? other : j; });
            work += rows.length(row);
            if (column_counts[j] <= 0) continue;
            eliminate(j, row);
            columns.each(j, [&](int other, f64) {
                if (row_places[other] < 0 && row_counts[other] == 1) stack[height++] = other;
            });
        }
    }

    // One step of left-looking elimination. False if the column is dependent, or there is no room.
    bool eliminate(int j, int preferred_row) {
        bool is_pending = false;
        auto add = [&](int row, f64 value) {
            if (column.at[row] == 0 && !has_bit(column.marks, row)) touched()[n_touched++] = row;
            column.add(row, value);
            const int k = row_places[row];
            if (k >= 0 && lower.length(k)) set_bit(pending.marks, k), is_pending = true;
        };
        n_touched = column_counts[j] = 0;
        columns.each(j, [&](int row, f64 value) { --row_counts[row], add(row, value); });
        if (is_pending) {
            pending.ascending([&](int k) {
                const f64 multiple = column.at[pivot_rows[k]];
                if (magnitude(multiple) < NEGLIGIBLE) return;
                lower.each(k, [&](int row, f64 value) { add(row, -multiple * value); });
                work += 4 * lower.length(k);
            });
            fill(pending.marks, pending.n_words, 0ull), work += pending.n_words;
        }
        const bool has_room = larger(lower.size, upper.size) + n_touched <= room;
        const int pivot_row = has_room ? choose_pivot(preferred_row) : -1;
        const f64 pivot = pivot_row < 0 ? 0 : column.at[pivot_row];
        for (int k = 0; k < n_touched; ++k) {
            const int row = touched()[k];
            const f64 value = column.at[row];
            column.at[row] = 0, clear_bit(column.marks, row);
            if (pivot_row < 0 || row == pivot_row || magnitude(value) < NEGLIGIBLE) continue;
            if (row_places[row] < 0) lower.append(row, value / pivot);
            else upper.append(row_places[row], value);
        }
        work += 20 + 10 * n_touched;
        if (pivot_row >= 0) place(j, pivot_row, pivot);
        return pivot_row >= 0;
    }

    // Of the entries that are large enough, the one whose row has the fewest columns left.
    int choose_pivot(int preferred_row) const {
        if (preferred_row >= 0 && magnitude(column.at[preferred_row]) > 1e3 * SINGULAR)
            return preferred_row;
        f64 largest = 0;
        for (int k = 0; k < n_touched; ++k)
            if (row_places[touched()[k]] < 0)
                largest = larger(largest, magnitude(column.at[touched()[k]]));
        const f64 least = larger(PIVOT_THRESHOLD * largest, SINGULAR);
        int best = -1;
        for (int k = 0; k < n_touched; ++k) {
            const int row = touched()[k];
            if (row_places[row] >= 0 || magnitude(column.at[row]) < least) continue;
            if (best < 0 || row_counts[row] < row_counts[best]) best = row;
        }
        return best;
    }

    i32* touched() const { return lower_rows.starts; }  // which is spare until the end
    int n_touched = 0;
};

}  // namespace tree
