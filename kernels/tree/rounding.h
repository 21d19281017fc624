// Looks for a selection near the LP's solution, by fixing items in turn and propagating.
#pragma once
#include "tree/subproblem.h"

namespace tree {

constexpr f64 NEARLY_WHOLE = 1e-6;
constexpr int ROUNDING_WORK = 100;  // for each entry; conflicts in long chains could take far more

inline bool is_fractional(f64 level) { return level > NEARLY_WHOLE && level < 1 - NEARLY_WHOLE; }

// True if it leaves every item fixed and every row holding. The caller undoes the domain.
// `reduced` are the reduced profits of an LP that was cut short, whose levels are less sure.
inline bool round_levels(Domain& domain, const f64* levels, const f64* reduced, Heap& order) {
    const i64 most_work = domain.work + ROUNDING_WORK * i64(domain.sub.columns.size);
    auto decide = [&](int item) {
        const int mark = domain.n_fixed;
        const bool is_taken = levels[item] > 0.5;
        if (domain.fix(item, is_taken); domain.propagate()) return true;
        domain.undo_to(mark);
        domain.fix(item, !is_taken);
        return domain.propagate() && domain.work <= most_work;
    };
    // The surest go first.
    order.size = 0;
    for (int item = 0; item < domain.sub.n_items; ++item) {
        if (!domain.is_free(item)) continue;
        const f64 value = levels[item];
        if (is_fractional(value)) order.append(1 - magnitude(value - 0.5), item);
        else if (reduced) order.append(-magnitude(reduced[item]), item);
        else if (!decide(item)) return false;
    }
    domain.work += 60 * order.size;
    for (order.arrange(); order.size;)
        if (const int item = order.pop().index; domain.is_free(item) && !decide(item)) return false;
    return true;
}

}  // namespace tree
