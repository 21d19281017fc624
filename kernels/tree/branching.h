// Reliability branching (Achterberg, Koch and Martin, 2005). A pseudocost is the mean loss in the
// LP's t for each unit by which an item was moved; until it has one, an item gets a trial.
#pragma once
#include "tree/level.h"
#include "tree/rounding.h"

namespace tree {

// Larger values of these two made smaller trees, but took longer in all.
constexpr int LOOKAHEAD = 3;  // candidates that are tried after the best so far
constexpr int TRIAL_PIVOTS = 10;

struct Branch {
    int item = -1;
    bool is_taken = false;
    f64 distance = 0;  // from the LP's value; zero if that says nothing of pseudocosts
    f64 t = 0;

    Branch other_side() const { return {item, !is_taken, distance ? 1 - distance : 0, t}; }
};

struct Brancher {
    const f64* const given;
    f64* const observed;
    f64 all_losses[2] = {1e-9, 1e-9}, all_counts[2] = {1e-3, 1e-3};

    Brancher(const f64* given, f64* observed, int n_items) : given(given), observed(observed) {
        fill(observed, 4 * i64(n_items), 0.0);
        for (i64 k = 0; k < 2 * i64(n_items); ++k)
            all_losses[k & 1] += given[2 * k], all_counts[k & 1] += given[2 * k + 1];
    }

    void observe(int id, const Branch& branch, f64 t) {
        if (branch.distance == 0) return;
        const f64 loss =
            (branch.t - smaller(larger(t, 0.0), branch.t)) / larger(branch.distance, 0.01);
        f64* own = observed + 4 * i64(id) + 2 * branch.is_taken;
        own[0] += loss, own[1] += 1;
        all_losses[branch.is_taken] += loss, all_counts[branch.is_taken] += 1;
    }

    // The item is taken first, which settles more rows than leaving it. The LP must be optimal for
    // `floors`, with its values in `levels`.
    Branch choose(Level& level, const f64* floors, f64 t, i64 most_work) {
        const i32* ids = level.sub.item_ids;
        Heap& candidates = level.candidates;
        candidates.size = 0;
        for (int item = 0; item < level.sub.n_items; ++item) {
            const f64 value = level.levels[item];
            if (!is_fractional(value) || !level.domain.is_free(item)) continue;
            candidates.append(
                -score(estimate(ids[item], 0) * value, estimate(ids[item], 1) * (1 - value), t),
                item);
        }
        level.domain.work += 2 * level.sub.n_items + 40 * candidates.size;
        Branch best;
        f64 best_score = -1;
        int idle = 0;
        for (candidates.arrange(); candidates.size && idle < LOOKAHEAD;) {
            const int item = candidates.pop().index, id = ids[item];
            const Branch down{item, false, level.levels[item], t};
            const bool is_known = smaller(count(id, 0), count(id, 1)) > 0;
            f64 losses[2] = {estimate(id, 0) * down.distance,
                             estimate(id, 1) * (1 - down.distance)};
            if (!is_known && level.domain.work < most_work) {
                losses[0] = trial(level, floors, down, most_work);
                losses[1] = trial(level, floors, down.other_side(), most_work);
            }
            const f64 own = score(losses[0], losses[1], t);
            ++idle;
            if (own <= best_score) continue;
            best = down.other_side(), best_score = own, idle = 0;
            if (!is_known && larger(losses[0], losses[1]) >= t) break;
        }
        return best;
    }

private:
    f64 count(int id, int side) const {
        return given[4 * i64(id) + 2 * side + 1] + observed[4 * i64(id) + 2 * side + 1];
    }

    f64 estimate(int id, int side) const {
        const i64 k = 4 * i64(id) + 2 * side;
        const f64 n = count(id, side);
        return n > 0 ? (given[k] + observed[k]) / n : all_losses[side] / all_counts[side];
    }

    static f64 score(f64 down, f64 up, f64 t) {
        const f64 least = 1e-4 * t + 1e-30;
        return larger(down, least) * larger(up, least);
    }

    // What that side loses, as far as a few pivots show.
    f64 trial(Level& level, const f64* floors, const Branch& branch, i64 most_work) {
        Domain& domain = level.domain;
        const int mark = domain.n_fixed;
        domain.fix(branch.item, branch.is_taken);
        const bool is_open = domain.propagate() && level.lp.solve(floors, true, TRIAL_PIVOTS,
                                                                  most_work) != Status::INFEASIBLE;
        const f64 t = is_open ? larger(level.lp.t(), 0.0) : 0;
        domain.undo_to(mark);
        observe(level.sub.item_ids[branch.item], branch, t);
        return branch.t - t;
    }
};

}  // namespace tree
