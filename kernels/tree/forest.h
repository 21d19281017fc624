// As many short rows as form a forest, on which dynamic programming finds the best selection.
//
// Two kinds can be in it: a row of two items, and a choice of at most or exactly one item.
#pragma once
#include "tree/subproblem.h"

namespace tree {

struct Forest {
    // A row hangs from the item through which a breadth-first search first met it.
    struct Edge {
        i32 parent, child;  // of a choice, the child is its row
        u8 allowed;         // a bit for each pair of values, 2 * parent + child; 0 for a choice
        bool is_exact;      // a choice must take one
    };

    const Subproblem& sub;
    Edge* const edges;
    u8* const holds_row;
    u8* const is_child;
    i32* const queue;
    int n_edges = 0;

    Forest(const Subproblem& sub, Scratch& scratch)
        : sub(sub), edges(scratch.take<Edge>(sub.n_rows)), holds_row(scratch.take<u8>(sub.n_rows)),
          is_child(scratch.take<u8>(sub.n_items)), queue(scratch.take<i32>(sub.n_items)) {}

    // `is_met` is spare room for each row and item.
    void grow(u8* is_met) {
        u8* const is_reached = is_met + sub.n_rows;
        fill(is_met, sub.n_rows + sub.n_items, u8(0));
        fill(holds_row, sub.n_rows, u8(0)), fill(is_child, sub.n_items, u8(0));
        for (int root = 0, next = 0, end = 0; root < sub.n_items; ++root) {
            if (!is_reached[root]) is_reached[queue[end++] = root] = true;
            while (next < end) {
                const int parent = queue[next++];
                sub.columns.each(parent, [&](int row, f64) {
                    if (row < sub.n_objectives || is_met[row]) return;
                    is_met[row] = true;
                    int n_reached = 0;
                    sub.rows.each(row, [&](int item, f64) { n_reached += is_reached[item]; });
                    if (n_reached > 1 || !add_edge(row, parent)) return;
                    holds_row[row] = true;
                    sub.rows.each(row, [&](int item, f64) {
                        if (item != parent) is_child[item] = is_reached[queue[end++] = item] = true;
                    });
                });
            }
        }
    }

    // The most that the profits can add up to within the forest's rows. It overwrites them.
    f64 maximise(f64* gains, u8* taken) const {
        f64 total = 0;
        // From the leaves up, an item's gain becomes what its subtree earns with it, less without.
        for (int k = n_edges - 1; k >= 0; --k) {
            const Edge edge = edges[k];
            f64 without, with = 0;
            if (edge.allowed) {
                const f64 gain = gains[edge.child];
                without = follows(edge, 0, gain) * gain, with = follows(edge, 1, gain) * gain;
            } else {
                const int best = best_choice(edge, gains);
                without = best < 0 ? 0 : gains[best];
            }
            total += without, gains[edge.parent] += with - without;
        }
        for (int item = 0; item < sub.n_items; ++item) {
            taken[item] = !is_child[item] & (gains[item] > 0);
            total += taken[item] * gains[item];
        }
        for (int k = 0; k < n_edges; ++k) {
            const Edge edge = edges[k];
            if (edge.allowed)
                taken[edge.child] = follows(edge, taken[edge.parent], gains[edge.child]);
            else if (const int best = taken[edge.parent] ? -1 : best_choice(edge, gains); best >= 0)
                taken[best] = true;
        }
        return total;
    }

private:
    // Whether the child is taken.
    static LANE_FN int follows(Edge edge, int parent, f64 gain) {
        const int ways = edge.allowed >> 2 * parent & 3;
        return (ways == 2) | ((ways == 3) & (gain > 0));
    }

    LANE_FN int best_choice(Edge edge, const f64* gains) const {
        int best = -1;
        f64 most = edge.is_exact ? -INFINITE : 0;
        sub.rows.each(edge.child, [&](int item, f64) {
            if (item != edge.parent && gains[item] > most) best = item, most = gains[item];
        });
        return best;
    }

    // False if the row is of neither kind, or forces the parent's value.
    bool add_edge(int row, int parent) {
        const int first = sub.rows.starts[row], length = sub.rows.length(row);
        const f64* values = sub.rows.values + first;
        if (length == 2) {
            const int own = sub.rows.indices[first + 1] == parent;
            u8 allowed = 0;
            for (int pair = 0; pair < 4; ++pair) {
                const f64 activity = values[own] * (pair / 2) + values[1 - own] * (pair % 2);
                allowed |= (sub.lower[row] <= activity && activity <= sub.upper[row]) << pair;
            }
            if (!(allowed & 3) || !(allowed >> 2)) return false;
            edges[n_edges++] = {parent, sub.rows.indices[first + 1 - own], allowed, false};
            return true;
        }
        bool is_choice = length > 2 && sub.upper[row] == values[0] && values[0] > 0;
        for (int k = 0; k < length && is_choice; ++k) is_choice = values[k] == values[0];
        is_choice = is_choice && sub.lower[row] <= values[0];
        if (is_choice) edges[n_edges++] = {parent, row, 0, sub.lower[row] > 0};
        return is_choice;
    }
};

}  // namespace tree
