// The moves that a join combines. A move flips some free items, and costs what the prices say that
// it loses. Items that narrow rules tie together form a group, of whose moves a subset takes at
// most one. Each move keeps its group's rules, so every subset keeps them all.
#pragma once
#include "proof/corners.h"

namespace proof {

constexpr int FULL_REACH = 1 << 24;  // a join's gap, in the units of its moves' costs
constexpr int MOST_MOVES = 1024;     // ranking them takes the square of this
constexpr int MOST_LINKED = 64;      // items in a group: a move has a bit for each
constexpr int MOST_STEPS = 16 * MOST_MOVES;  // of an enumeration, which one thread makes
constexpr int KEY_UNIT = 16;  // of cost, so that a cost and a move fit one 32-bit key
enum class Outcome { DONE, INFEASIBLE, TOO_LARGE };

template <class T> struct Moves {
    Node<T>& node;
    const ProofArgs<T>& args;
    i32* const members;  // the free items, group by group
    i32* const groups;   // per move: where its group starts among the members
    u64* const flips;    // per move: a bit for each member from there on
    f64* const losses;
    i32* const costs;
    i32* const keys;
    i32* const order;    // the moves within reach, the cheapest group first
    i64* const best_slacks;  // per narrow rule: what it could still be above its floor
    u8* const is_pending;  // per narrow rule: it can break, and has no group yet
    u8* const is_placed;   // per item
    f64* const spent;      // per depth of a group's enumeration
    i32* const summary;
    Uniform<int> count;

    LANE_FN Moves(Node<T>& node, Scratch& scratch)
        : node(node), args(node.args), members(scratch.take<i32>(MOST_MOVES)),
          groups(scratch.take<i32>(MOST_MOVES)), flips(scratch.take<u64>(MOST_MOVES)),
          losses(scratch.take<f64>(MOST_MOVES)), costs(scratch.take<i32>(MOST_MOVES)),
          keys(scratch.take<i32>(MOST_MOVES)), order(scratch.take<i32>(MOST_MOVES)),
          best_slacks(scratch.take<i64>(args.n_rows)), is_pending(scratch.take<u8>(args.n_rows)),
          is_placed(scratch.take<u8>(args.n_items)), spent(scratch.take<f64>(MOST_LINKED + 1)),
          summary(scratch.take<i32>(3)) {}

    template <class Visit> LANE_FN void each_item(int move, Visit visit) const {
        for (u64 rest = flips[move]; rest; rest &= rest - 1)
            visit(members[groups[move] + lowest_bit(rest)]);
    }

    LANE_FN bool share_group(int k, int other) const {
        return groups[order[k]] == groups[order[other]];
    }

    LANE_FN T change(int move, int row) const {
        T total = 0;
        each_item(move, [&](int item) { total += node.sign(item) * node.column(item)[row]; });
        return total;
    }

    // Without narrow rules, each free item is a group with one move.
    LANE_FN void list_items(const f64* item_costs) {
        sync();
        count = node.free.share_ranked([&](int item, int move) {
            members[move] = item;
            groups[move] = move;
            flips[move] = 1;
            losses[move] = item_costs[item];
        });
        sync();
    }

    // Lists each group's ways to keep its rules within `gap`, and puts the best into the selection.
    PHASE_FN Outcome list_groups(const f64* item_costs, const f64* prices, f64 gap) {
        if (!measure_rules()) return Outcome::INFEASIBLE;
        alone([&] { summary[0] = int(enumerate_groups(item_costs, gap)); });
        const Outcome outcome = Outcome(summary[0]);
        count = summary[1];
        node.work.serial(GROUP_STEP_WORK * summary[2]);
        if (outcome != Outcome::DONE) return outcome;

        FOR_SHARED(move, count) {
            f64 gain = 0;
            ROLLED for (int row = 0; row < args.n_dense; ++row)
                gain += prices[row] * f64(change(move, row));
            losses[move] = -gain;
        }
        sync();
        FOR_SHARED(first, count)
            if (!first || groups[first - 1] != groups[first]) start_from_best(first);
        sync();
        node.work.shared(MOVE_ROW_WORK * count * args.n_dense, count);
        return outcome;
    }

    // Rounds the losses down to whole costs, and orders the moves that `gap` allows.
    PHASE_FN int sort(f64 gap) {
        const f64 scale = (FULL_REACH - 1) / gap;
        i64 n_kept = 0;
        FOR_SHARED(move, count) {
            const bool is_kept = flips[move] && losses[move] <= gap;
            costs[move] = is_kept ? i32(losses[move] * scale) : FULL_REACH + 1;
            n_kept += is_kept;
        }
        sync();
        FOR_SHARED(move, count) {
            i32 least = costs[move];
            for (int k = move - 1; k >= 0 && groups[k] == groups[move]; --k)
                least = smaller(least, costs[k]);
            for (int k = move + 1; k < count && groups[k] == groups[move]; ++k)
                least = smaller(least, costs[k]);
            if (costs[move] > FULL_REACH) least = FULL_REACH;
            keys[move] = least / KEY_UNIT * MOST_MOVES + move;
        }
        sync();
        FOR_SHARED(move, count) {
            const i32 key = keys[move];
            i32 rank = 0;
            for (int k = 0, end = count; k < end; ++k) rank += keys[k] < key;
            order[rank] = move;
        }
        sync();
        node.work.shared(count * (RANKING_WORK + count / COMPARISONS_PER_WORK), count);
        return int(node.warps.sum(n_kept));
    }

private:
    // By one thread, for the group that starts at this move.
    LANE_FN void start_from_best(int first) const {
        int best = first, end = first;
        ROLLED for (; end < count && groups[end] == groups[first]; ++end)
            if (losses[end] < losses[best]) best = end;
        const u64 best_flips = flips[best];
        const f64 least_loss = losses[best];
        each_item(best, [&](int item) { node.flip(item); });
        ROLLED for (int move = first; move < end; ++move) {
            flips[move] ^= best_flips;
            losses[move] -= least_loss;
        }
    }

    template <class Visit> LANE_FN void each_entry(int row, Visit visit) const {
        const i32* starts = args.rule_starts + (row - args.n_dense);
        ROLLED for (int k = starts[0]; k < starts[1]; ++k)
            if (node.free.has(args.rule_items[k]))
                visit(args.rule_items[k], args.rule_values[k]);
    }

    // False if some rule cannot hold.
    LANE_FN bool measure_rules() {
        int is_broken = 0;
        sync();
        FOR_SHARED(k, args.n_rows - args.n_dense) {
            const int row = int(args.n_dense) + k;
            i64 least = node.sums[row] - args.floors[row], most = least;
            each_entry(row, [&](int item, i64 value) {
                least += smaller<i64>(value * node.sign(item), 0);
                most += larger<i64>(value * node.sign(item), 0);
            });
            best_slacks[row] = most;
            is_pending[row] = least < 0;
            is_broken |= most < 0;
        }
        node.free.share([&](int item) { is_placed[item] = 0; });
        const i64 n_rules = args.n_rows - args.n_dense;
        node.work.shared(ENTRY_WORK * args.rule_starts[n_rules], n_rules);
        return !node.warps.max(is_broken);
    }

    // The rest runs in one thread, which counts the moves and its steps in `summary`.
    LANE_FN Outcome enumerate_groups(const f64* item_costs, f64 gap) {
        summary[1] = summary[2] = 0;
        int first = 0;
        ROLLED for (int w = 0; w < node.free.length; ++w) {
            for (Word rest = node.free[w]; rest; rest &= rest - 1) {
                const int seed = w * WORD_BITS + lowest_bit(rest);
                if (is_placed[seed]) continue;
                const int size = gather(first, seed), before = summary[1];
                if (size > MOST_LINKED || !enumerate(first, size, item_costs, gap))
                    return Outcome::TOO_LARGE;
                if (summary[1] == before) return Outcome::INFEASIBLE;
                first += size;
            }
        }
        return Outcome::DONE;
    }

    // Breadth first, so that a rule's items are near each other. Returns the group's size.
    LANE_FN int gather(int first, int seed) {
        int end = first;
        is_placed[members[end++] = seed] = 1;
        ROLLED for (int next = first; next < end; ++next) {
            const int item = members[next];
            ROLLED for (int k = args.item_starts[item]; k < args.item_starts[item + 1]; ++k) {
                const int row = args.item_rows[k];
                if (row < args.n_dense || !is_pending[row]) continue;
                is_pending[row] = 0;
                each_entry(row, [&](int other, i64) {
                    if (!is_placed[other]) is_placed[members[end++] = other] = 1;
                });
            }
        }
        return end - first;
    }

    // Takes what the choice forgoes from its rules' slacks, or gives it back. False if one breaks.
    LANE_FN bool decide(int item, bool is_flipped, i64 way) {
        const i64 sign = is_flipped ? -node.sign(item) : node.sign(item);
        bool holds = true;
        for (int k = args.item_starts[item + 1] - 1;
             k >= args.item_starts[item] && args.item_rows[k] >= args.n_dense; --k) {
            i64& best_slack = best_slacks[args.item_rows[k]];
            best_slack -= way * larger<i64>(sign * i64(args.item_values[k]), 0);
            holds &= best_slack >= 0;
        }
        return holds;
    }

    // Depth first, leaving an item before flipping it. False if there are too many moves or steps.
    LANE_FN bool enumerate(int first, int size, const f64* item_costs, f64 gap) {
        u64 flipped = 0;
        spent[0] = 0;
        for (int depth = 0;;) {
            if (summary[2] == MOST_STEPS) return false;
            ++summary[2];
            const int item = members[first + depth];
            const bool is_flipped = flipped >> depth & 1;
            spent[depth + 1] = spent[depth] + (is_flipped ? item_costs[item] : 0);
            if (decide(item, is_flipped, 1) && spent[depth + 1] <= gap) {
                if (depth + 1 < size) {
                    ++depth;
                    continue;
                }
                if (summary[1] == MOST_MOVES) return false;
                groups[summary[1]] = first;
                flips[summary[1]++] = flipped;
            }
            for (; flipped >> depth & 1; --depth) {
                decide(members[first + depth], true, -1);
                flipped ^= 1ull << depth;
                if (depth == 0) return true;
            }
            decide(members[first + depth], false, -1);
            flipped |= 1ull << depth;
        }
    }
};

}  // namespace proof
