// Chooses the item to branch on, and finds the items that its decision settles too.
#pragma once
#include "proof/simplex.h"

namespace proof {

constexpr f64 NEARLY_WHOLE = 1e-6;  // an LP's value as near to 0 or 1 is not fractional
constexpr int SIZE_STEPS = 1 << 20;  // sizes are summed as whole numbers, in any order

struct Branch {
    int item;  // -1 if none is free
    bool is_taken_first;
    bool is_uneven;
};

template <class T> LANE_FN f64 priced_size(const Simplex<T>& simplex, int item) {
    f64 size = 0;
    ROLLED for (int row = 0; row < simplex.args.n_dense; ++row)
        size += simplex.prices[row] * magnitude(f64(simplex.node.column(item)[row]));
    return size;
}

// The item of which the LP takes the largest fraction, by priced size; else the largest item.
// With `is_optimal`, the simplex's shifts must be the basic items' values.
template <class T> PHASE_FN Branch choose_branch(const Simplex<T>& simplex, bool is_optimal) {
    Node<T>& node = simplex.node;
    const int n_free = node.free.size();
    node.work.shared(2 * n_free * node.args.n_dense, n_free, node.args.n_items);
    if (!n_free) return {-1, false, false};
    i64 largest = 0, steps = 0, most_fractional = 0;
    node.free.share([&](int item) {
        largest = larger(largest, key_of(priced_size(simplex, item), item));
    });
    const int item = int(node.warps.max(largest) & INDEX_MASK);
    const f64 per_size = SIZE_STEPS / larger(priced_size(simplex, item), TINY_NUMBER);
    node.free.share([&](int other) { steps += i64(priced_size(simplex, other) * per_size); });
    const bool is_uneven = i64(n_free) * SIZE_STEPS > UNEVEN_RATIO * node.warps.sum(steps);

    FOR_WARP(place, is_optimal ? simplex.rows : 0) {
        const int basic = simplex.basis[place];
        if (basic >= simplex.n || !node.free.has(basic)) continue;
        const f64 part = smaller(simplex.shifts[place], 1 - simplex.shifts[place]);
        const i64 key = key_of(priced_size(simplex, basic) * part, place);
        if (part > NEARLY_WHOLE) most_fractional = larger(most_fractional, key);
    }
    const int place = int(max_over_threads(most_fractional) & INDEX_MASK);
    if (place) return {simplex.basis[place], simplex.shifts[place] > 0.5, is_uneven};
    return {item, node.selected.has(item), is_uneven};
}

// Whether `better` is as good in every row, with neither item in a narrow rule. Equal items go by
// their order. Every point is then matched or beaten by a selection that holds no such worse item
// without the better one, so the others need no search.
template <class T> LANE_FN bool outranks(const Node<T>& node, int better, int worse) {
    const ProofArgs<T>& args = node.args;
    auto is_ruled = [&](int item) {
        const int end = args.item_starts[item + 1];
        return end > args.item_starts[item] && args.item_rows[end - 1] >= args.n_dense;
    };
    bool is_ahead = better < worse;
    ROLLED for (int row = 0; row < args.n_dense; ++row) {
        if (node.column(better)[row] < node.column(worse)[row]) return false;
        is_ahead |= node.column(better)[row] > node.column(worse)[row];
    }
    return is_ahead && !is_ruled(better) && !is_ruled(worse);
}

}  // namespace proof
