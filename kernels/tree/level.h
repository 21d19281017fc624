// A subproblem with all that works on it. Each level has far fewer items than the one above.
#pragma once
#include "tree/arguments.h"
#include "tree/bound.h"
#include "tree/simplex.h"

namespace tree {

// Entries for each LU factor: a dense basis where that is small, and otherwise some fill.
constexpr int FILL_PER_ENTRY = 3, DENSE_FILL = 1 << 18;

struct Level {
    const Level* const parent;
    Subproblem sub;
    Domain domain;
    Simplex lp;
    Bound bound;
    Heap candidates;    // items, for a rounding or a branching
    f64* const levels;  // per item: its value in the node's LP, which strong branching disturbs

    // Takes memory, but touches none until `start`.
    Level(const Level* parent, const Restriction& rest, i64& work, Scratch& scratch)
        : parent(parent), sub(rest.with_room(scratch)), domain(sub, work, scratch),
          lp(sub, domain, factor_room(rest), work, scratch), bound(sub, domain, scratch),
          candidates(scratch, rest.n_items), levels(scratch.take<f64>(rest.n_items)) {}

    // The number that one of the simplex's variables has in a basis of the whole model.
    int variable_id(int j, int n_all_items) const {
        const int n = sub.n_items;
        return j < n    ? sub.item_ids[j]
               : j == n ? n_all_items
                        : n_all_items + 1 + sub.row_ids[j - n - 1];
    }

    // A row that is gone has its own variable in the basis, so the bits of rows are inverted. A
    // basis of zeros is then the cold start.
    void write_basis(u64* words, int n_words, int n_all_items) const {
        fill(words, n_words, 0ull);
        for (int j = 0; j < lp.n_variables; ++j)
            if (lp.is_basic(j) == (j <= sub.n_items)) set_bit(words, variable_id(j, n_all_items));
    }

    // Adds the items that are fixed at one, here and above.
    void write_ones(u64* words) const {
        for (const Level* level = this; level; level = level->parent)
            for (int k = 0; k < level->domain.n_fixed; ++k)
                if (const int item = level->domain.trail[k]; level->domain.states[item])
                    set_bit(words, level->sub.item_ids[item]);
    }

private:
    static int factor_room(const Restriction& rest) {
        const i64 dense =
            i64(rest.n_rows) * (smaller(rest.n_rows, rest.n_items) + MOST_UPDATES / 4);
        const i64 sparse = FILL_PER_ENTRY * i64(rest.n_entries + rest.n_rows);
        return int(smaller(dense, sparse + DENSE_FILL));
    }
};

}  // namespace tree
