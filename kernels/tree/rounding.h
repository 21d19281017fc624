// Looks for a selection near the LP's solution, by fixing items in turn and propagating.
#pragma once
#include "tree/level.h"

namespace tree {

constexpr f64 NEARLY_WHOLE = 1e-6;
constexpr int ROUNDING_WORK = 100;  // for each entry; conflicts in long chains could take far more

inline bool is_fractional(f64 level) { return level > NEARLY_WHOLE && level < 1 - NEARLY_WHOLE; }

// True if it leaves every item fixed and every row holding. The caller undoes the domain.
inline bool round_levels(Level& level, bool is_optimal) {
    Domain& domain = level.domain;
    Heap& order = level.candidates;
    const i64 most_work = domain.work + ROUNDING_WORK * i64(level.sub.columns.size);
    auto decide = [&](int item) {
        const int mark = domain.n_fixed;
        const bool is_taken = level.levels[item] > 0.5;
        if (domain.fix(item, is_taken); domain.propagate()) return true;
        domain.undo_to(mark);
        domain.fix(item, !is_taken);
        return domain.propagate() && domain.work <= most_work;
    };
    // The surest go first. An LP that was cut short is sure only where its prices are.
    order.size = 0;
    for (int item = 0; item < level.sub.n_items; ++item) {
        if (!domain.is_free(item)) continue;
        const f64 value = level.levels[item];
        if (is_fractional(value)) order.append(1 - magnitude(value - 0.5), item);
        else if (!is_optimal) order.append(-magnitude(level.bound.reduced[item]), item);
        else if (!decide(item)) return false;
    }
    domain.work += 60 * order.size;
    for (order.arrange(); order.size;)
        if (const int item = order.pop().index; domain.is_free(item) && !decide(item)) return false;
    return true;
}

}  // namespace tree
