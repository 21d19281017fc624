// The bound that any prices give. With the domain's exact activities, it is all that a proof
// trusts.
//
// Give each row a price y, which is not positive for an objective, and each item the reduced profit
// d = -y . (its column). Then y . (rows @ x) + d . x = 0 for every x. So if x is feasible and
// reaches a corner, the most that those terms can be, which is the corner's gap, is not negative.
#pragma once
#include "tree/subproblem.h"

namespace tree {

struct Bound {
    const Subproblem& sub;
    const Domain& domain;
    f64* const reduced;    // per item
    f64* const weighting;  // per objective
    f64 common = 0;        // of every gap
    f64 unfixed = 0;       // the same if every item were free

    Bound(const Subproblem& sub, const Domain& domain, Scratch& scratch)
        : sub(sub), domain(domain), reduced(scratch.take<f64>(sub.n_items)),
          weighting(scratch.take<f64>(sub.n_objectives)) {}

    template <class Price> void set_prices(Price price_of) {
        fill(reduced, sub.n_items, 0.0);
        f64 mass = 0;
        common = 0;
        for (int row = 0; row < sub.n_rows; ++row) {
            f64 price = price_of(row);
            if (!(magnitude(price) < WORN_OUT && magnitude(price) > 1 / WORN_OUT)) price = 0;
            if (row < sub.n_objectives) weighting[row] = -(price = smaller(price, 0.0));
            else common += price * (price > 0 ? sub.upper[row] : sub.lower[row]);
            if (price == 0) continue;
            f64 size = 0;
            sub.rows.each(row, [&](int item, f64 value) {
                reduced[item] -= price * value, size += magnitude(value);
            });
            mass += magnitude(price) * size;
            domain.work += 2 * sub.rows.length(row);
        }
        unfixed = common;
        for (int item = 0; item < sub.n_items; ++item) {
            const f64 gain = larger(reduced[item], 0.0);
            common += domain.is_free(item) ? gain : reduced[item] * domain.states[item];
            unfixed += gain;
        }
        // No partial sum is over two masses, and each operation rounds by half an epsilon of one.
        const f64 rounding = EPSILON * (sub.n_items + 2 * sub.n_rows + 16) * mass;
        common += 2 * rounding, unfixed += 2 * rounding;
        domain.work += 3 * (sub.n_items + sub.n_rows);
    }

    // `floors` must be within their objectives' activities.
    f64 gap(const f64* floors) const {
        f64 gap = common;
        for (int j = 0; j < sub.n_objectives; ++j) gap -= weighting[j] * floors[j];
        return gap;
    }
};

}  // namespace tree
