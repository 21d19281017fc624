// Estimates a join before it is made, by counting subsets at a few levels of cost.
#pragma once
#include "proof/moves.h"

namespace proof {

constexpr int COUNT_LEVELS = 64;  // of cost: enough for an estimate, and a few Vecs to add

// The cheap moves are the first `split` in order. Subsets with equal sums are all counted.
struct Plan {
    int split;
    f64 cheap, dear;
};

template <class T> struct Planner {
    const Moves<T>& moves;
    f64* const tables;  // zeros, the subsets up to each level, and those that a group adds
    f64* const cheap;   // per split

    LANE_FN Planner(const Moves<T>& moves, Scratch& scratch)
        : moves(moves), tables(scratch.take<f64>(3 * COUNT_LEVELS)),
          cheap(scratch.take<f64>(MOST_MOVES + 1)) {}

    // The split with the fewest subsets, of those with at most `most` in each half; or -1.
    PHASE_FN Plan plan(int n_moves, f64 most) const {
        Plan best{-1, HUGE_NUMBER, HUGE_NUMBER};
        int last = 0;
        count(0, 1, n_moves, most, [&](int taken, f64 subsets) {
            if (thread() == 0) cheap[taken] = subsets;
            last = taken;
        });
        count(n_moves - 1, -1, n_moves, most, [&](int taken, f64 subsets) {
            const int split = n_moves - taken;
            if (split <= last && cheap[split] + subsets < best.cheap + best.dear)
                best = {split, cheap[split], subsets};
        });
        return best;
    }

private:
    // Calls note(moves taken, subsets) at the start and after each group, up to `most` subsets.
    template <class Note>
    LANE_FN void count(int k, int way, int n_moves, f64 most, Note note) const {
        f64* counts = tables + COUNT_LEVELS;
        f64* added = tables + 2 * COUNT_LEVELS;
        sync();
        FOR_SHARED(level, COUNT_LEVELS) {
            counts[level - COUNT_LEVELS] = added[level] = 0;
            counts[level] = 1;
        }
        sync();
        note(0, 1);
        ROLLED for (int taken = 1; taken <= n_moves; ++taken, k += way) {
            const int move = moves.order[k];
            constexpr int UNIT = FULL_REACH / (COUNT_LEVELS - 1);
            const f64* without = counts - (moves.costs[move] + UNIT / 2) / UNIT;
            FOR_SHARED(level, COUNT_LEVELS) added[level] += without[level];
            moves.node.work.shared(STEP_WORK, COUNT_LEVELS);
            if (taken < n_moves && moves.share_group(k, k + way)) continue;
            sync();
            FOR_SHARED(level, COUNT_LEVELS) {
                counts[level] += added[level];
                added[level] = 0;
            }
            sync();
            if (counts[COUNT_LEVELS - 1] > most) return;
            note(taken, counts[COUNT_LEVELS - 1]);
        }
    }
};

}  // namespace proof
