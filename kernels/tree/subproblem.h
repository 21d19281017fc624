// What is left of the model below a node, and the domain in which the search fixes its items.
//
// The first rows are the objectives. Values are whole numbers times a power of two for each row,
// so every activity is exact. A row's entries are in descending order of size.
#pragma once
#include "tree/sparse.h"

namespace tree {

constexpr i8 FREE = -1;

struct Subproblem {
    int n_items, n_rows, n_objectives;
    Matrix rows, columns;
    f64 *lower, *upper;       // of an objective: its least and most activity
    f64* offsets;             // per objective: what the items that are gone earn
    i32 *item_ids, *row_ids;  // in the whole model
    const volatile u8* is_halted;

    template <class Args> static Subproblem whole(const Args& args, f64* offsets) {
        const int n = int(args.n_items), m = int(args.n_rows);
        const Matrix rows{args.row_starts, args.row_items, args.row_values, m, args.row_starts[m]};
        return {n,
                m,
                int(args.n_objectives),
                rows,
                {},
                args.lower,
                args.upper,
                offsets,
                args.numbers,
                args.numbers,
                args.is_halted};
    }
};

// Leaves out a subproblem's fixed items, and the rows that can no longer bind.
struct Restriction {
    const Subproblem& old;
    const i8* const states;
    int n_items = 0, n_rows = 0, n_entries = 0;

    Restriction(const Subproblem& old, const i8* states) : old(old), states(states) {
        for (int item = 0; item < old.n_items; ++item) n_items += states[item] == FREE;
        for (int row = 0; row < old.n_rows; ++row) {
            const Rest rest = rest_of(row);
            if (rest.is_kept) ++n_rows, n_entries += rest.length;
        }
    }

    Subproblem with_room(Scratch& scratch) const {
        return {n_items,
                n_rows,
                old.n_objectives,
                Matrix::with_room(scratch, n_rows, n_entries),
                Matrix::with_room(scratch, n_items + n_rows + 1, n_entries + 2 * n_rows),
                scratch.take<f64>(n_rows),
                scratch.take<f64>(n_rows),
                scratch.take<f64>(old.n_objectives),
                scratch.take<i32>(n_items),
                scratch.take<i32>(n_rows),
                old.is_halted};
    }

    // `numbers` is spare room for each old item.
    void write(Subproblem& sub, i32* numbers) const {
        for (int item = 0, count = 0; item < old.n_items; ++item)
            if (states[item] == FREE) sub.item_ids[numbers[item] = count++] = old.item_ids[item];
        sub.rows.clear();
        for (int row = 0; row < old.n_rows; ++row) {
            const Rest rest = rest_of(row);
            if (!rest.is_kept) continue;
            const int own = sub.rows.n_lines;
            // No item need weigh more than the most by which its row can be broken.
            const f64 limit =
                row < old.n_objectives ? INFINITE : larger(rest.shortfall, rest.excess);
            f64 least = 0, most = 0;
            old.rows.each(row, [&](int item, f64 value) {
                if (states[item] != FREE) return;
                value = larger(smaller(value, limit), -limit);
                sub.rows.append(numbers[item], value);
                (value < 0 ? least : most) += value;
            });
            sub.rows.end_line();
            sub.lower[own] = least + rest.shortfall, sub.upper[own] = most - rest.excess;
            sub.row_ids[own] = old.row_ids[row];
            if (row < old.n_objectives) sub.offsets[row] = old.offsets[row] + rest.load;
        }
        sub.columns.transpose(sub.rows, n_items);
    }

private:
    struct Rest {
        f64 load, shortfall,
            excess;  // of the fixed items; then the most by which each side can fail
        int length;
        bool is_kept;
    };

    Rest rest_of(int row) const {
        f64 load = 0, least = 0, most = 0;
        int length = 0;
        old.rows.each(row, [&](int item, f64 value) {
            const bool is_free = states[item] == FREE;
            length += is_free;
            load += states[item] == 1 ? value : 0;
            least += is_free ? smaller(value, 0.0) : 0;
            most += is_free ? larger(value, 0.0) : 0;
        });
        const f64 shortfall = larger(old.lower[row] - (load + least), 0.0);
        const f64 excess = larger(load + most - old.upper[row], 0.0);
        return {load, shortfall, excess, length, row < old.n_objectives || shortfall + excess > 0};
    }
};

// Fixed items, on a trail that can be undone, with each row's least and most activity.
struct Domain {
    const Subproblem& sub;
    i64& work;
    i8* const states;
    i32* const trail;
    f64 *const least, *const most;
    i32* const cursors;  // per row: the entries before it are all fixed
    i32* const queue;
    u8* const is_queued;
    int n_fixed = 0, n_queued = 0;

    Domain(const Subproblem& sub, i64& work, Scratch& scratch)
        : sub(sub), work(work), states(scratch.take<i8>(sub.n_items)),
          trail(scratch.take<i32>(sub.n_items)), least(scratch.take<f64>(sub.n_rows)),
          most(scratch.take<f64>(sub.n_rows)), cursors(scratch.take<i32>(sub.n_rows)),
          queue(scratch.take<i32>(sub.n_rows)), is_queued(scratch.take<u8>(sub.n_rows)) {}

    void start() {
        fill(states, sub.n_items, FREE);
        for (int row = 0; row < sub.n_rows; ++row) {
            least[row] = most[row] = 0;
            sub.rows.each(row, [&](int, f64 value) { (value < 0 ? least : most)[row] += value; });
            cursors[row] = sub.rows.starts[row];
            is_queued[row] = true;  // an objective stays so, and thus never joins the queue
            if (row >= sub.n_objectives) queue[n_queued++] = row;
        }
    }

    int n_free() const { return sub.n_items - n_fixed; }
    bool is_free(int item) const { return states[item] == FREE; }

    void fix(int item, bool is_taken) {
        states[trail[n_fixed++] = item] = is_taken;
        work += 8 + 4 * sub.columns.length(item);
        sub.columns.each(item, [&](int row, f64 value) {
            const f64 rise = larger(is_taken ? value : -value, 0.0);
            least[row] += rise, most[row] -= magnitude(value) - rise;
            if (!is_queued[row]) is_queued[queue[n_queued++] = row] = true;
        });
    }

    void undo_to(int mark) {
        while (n_queued) is_queued[queue[--n_queued]] = false;
        while (n_fixed > mark) {
            const int item = trail[--n_fixed];
            const bool was_taken = states[item];
            sub.columns.each(item, [&](int row, f64 value) {
                const f64 rise = larger(was_taken ? value : -value, 0.0);
                least[row] -= rise, most[row] += magnitude(value) - rise;
                cursors[row] = sub.rows.starts[row];
            });
            states[item] = FREE;
        }
    }

    // Fixes each item that would take more than a row's slack. False if a row cannot hold.
    bool propagate() {
        while (n_queued) {
            const int row = queue[--n_queued], end = sub.rows.starts[row + 1];
            const bool holds = propagate_row(row, end);
            is_queued[row] = false;
            if (!holds) return false;
        }
        return true;
    }

private:
    LANE_FN bool propagate_row(int row, int end) {
        for (i32& k = cursors[row];; ++k) {
            const f64 above = sub.upper[row] - least[row], below = most[row] - sub.lower[row];
            work += 2;
            if (above < 0 || below < 0) return false;
            if (k == end) return true;
            const f64 value = sub.rows.values[k];
            if (magnitude(value) <= smaller(above, below)) return true;
            const int item = sub.rows.indices[k];
            if (is_free(item)) fix(item, (magnitude(value) > above) == (value < 0));
        }
    }
};

}  // namespace tree
