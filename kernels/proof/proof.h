// A proof lane: depth first below one node, until its corners are closed or its work is spent.
// What it leaves on its stack goes back to the host. twin/lane.py does the same in NumPy.
#pragma once
#include "proof/branch.h"
#include "proof/join.h"
#include "proof/plan.h"
#include "proof/raising.h"

namespace proof {

constexpr int MOST_PUSHES = 3;  // for one node: its distant corners, and its two children
constexpr f64 MOST_PLAN_RATIO = 1e100;  // so that no product with it overflows
// Room in near memory for a Lane and for a Join, and for each warp's copies in either.
constexpr int LANE_BYTES = 1024, JOIN_BYTES = 256, UNIFORM_BYTES = NEAR_BYTES_PER_WARP / 2;

// A node on the stack.
struct Entry {
    Set free, ones, corners;
    u64* branchings;
};

template <class T> struct Lane {
    const ProofArgs<T> args;
    const i64 lane;
    const int n_words;
    Node<T> node;
    Simplex<T> simplex;
    Corners<T> corners;
    Raiser<T> raiser;
    Moves<T> moves;
    Planner<T> planner;
    Lists<T> lists;
    f64* const costs;  // per free item, under the latest prices
    const Set stale;   // corners to start again, once they are raised
    const Scratch rest;
    // Ties make a join cheaper than its plan, and many rows make it dearer. This is the ratio that
    // the last one showed, and it passes on to the node's children.
    Uniform<f64> plan_ratio;
    Uniform<int> height;  // of the stack
    Uniform<int> branchings;
    Uniform<i64> listed;
    // From one phase to the next.
    Uniform<Branch> branch;
    Uniform<Plan> plan;
    Uniform<f64> gap;
    Uniform<bool> is_whole;

    LANE_FN Lane(const ProofArgs<T>& given, i64 lane, Scratch& scratch)
        : args(given), lane(lane), n_words(args.n_words), node(args, scratch),
          simplex(node, scratch), corners(node, lane, scratch), raiser(corners, scratch),
          moves(node, scratch), planner(moves, scratch), lists(moves, scratch),
          costs(scratch.take<f64>(args.n_items)),
          stale(scratch.take<u64>(MASK_WORDS), MASK_WORDS), rest(scratch),
          plan_ratio(args.plan_ratios[lane]) {}

    LANE_FN void run() {
        node.clear();
        corners.load();
        raiser.load();
        start();
        while (height && height + MOST_PUSHES <= args.stack_depth &&
               node.work.total() < args.work_limit && !corners.is_full) {
            pop();
            if (!closes_by_bound() && !closes_by_join()) branch_out();
            if (!height && goes_on()) start();
        }
        report();
    }

private:
    PHASE_FN void start() {
        FOR_SHARED(w, stale.length) stale[w] = 0;
        push_root([&](int w) { return corners.all(w); });
    }

    // A new start that the work limit cuts short is mostly done again, so it needs ample room.
    LANE_FN bool goes_on() {
        if (corners.is_full || args.is_sparse) return false;
        if (RESTART_ROOM * node.work.total() >= args.work_limit) return false;
        sync();
        return stale.size() && raiser.raise(stale);
    }

    PHASE_FN void report() {
        ROLLED for (int k = 0; k < height; ++k) set_aside_beaten(entry(k).corners);
        push_root([&](int w) { return stale[w]; });
        ROLLED for (int k = 0; k < height; ++k) raiser.in_given_terms(entry(k).corners);
        FOR_SHARED(k, height) args.open_stamps[k * args.n_lanes + lane] = k;
        const i64 work = node.work.total();
        if (thread() != 0) return;
        args.n_open[lane] = height;
        args.n_found[lane] = corners.n_found;
        args.works[lane] = work;
        args.longest_warps[lane] = node.work.longest;
        args.listed[lane] = listed;
        args.next_plan_ratios[lane] = plan_ratio;
    }

    // True also if the node went back on the stack, with fewer corners, for lack of time.
    // Otherwise it leaves the prices for a join and sets `branch`.
    PHASE_FN bool closes_by_bound() {
        int chosen;
        bool is_optimal;
        ROLLED for (bool is_first = true;; is_first = false) {
            if ((chosen = corners.deepest()) < 0) return true;
            // An LP that the ceiling cuts short gives poor prices, so start none that may be.
            if (!is_first && node.work.total() > (args.work_limit + args.work_ceiling) / 2) {
                push_node(branchings);
                return true;
            }
            is_optimal = simplex.solve(corners.points + chosen * args.n_objectives);
            if (is_optimal) offer_roundings();
            simplex.follow_prices(costs);
            corners.close_by_bound(simplex.prices, int(args.n_rows));
            fix_dear_items();
            if (corners.open.has(chosen)) break;
        }
        defer_distant_corners(corners.gaps[chosen] * NEARBY_GAP);
        branch = choose_branch(simplex, is_optimal);
        return false;
    }

    PHASE_FN void branch_out() {
        if (corners.is_full || branch->item < 0) return push_node(branchings);
        ROLLED for (int turn = 0; turn < 2; ++turn) {
            push_node(branchings + 1);
            decide(branch->item, branch->is_taken_first == bool(turn));
        }
    }

    // Offers the LP's solution rounded down, then up, and turns its shifts into values.
    PHASE_FN void offer_roundings() {
        auto is_free = [&](int item) { return item < args.n_items && node.free.has(item); };
        sync();
        FOR_SHARED(place, args.n_rows) {
            const int item = simplex.basis[place];
            if (is_free(item)) simplex.shifts[place] += node.selected.has(item);
        }
        sync();
        ROLLED for (int up = 0; up < 2; ++up) {
            const f64 threshold = up ? NEARLY_WHOLE : 1 - NEARLY_WHOLE;
            node.flip_some(int(args.n_rows), [&](int place) {
                const int item = simplex.basis[place];
                const bool is_wanted = simplex.shifts[place] > threshold;
                return is_free(item) && node.selected.has(item) != is_wanted ? item : -1;
            });
            corners.offer_selection();
        }
    }

    // An item whose flip alone costs more than every open gap stays as it is.
    PHASE_FN void fix_dear_items() {
        const f64 widest = corners.widest_gap();
        node.free.keep_where([&](int item) { return costs[item] <= widest; });
    }

    // These prices suit only the corners near the chosen one. The others get a node of their own.
    LANE_FN void defer_distant_corners(f64 nearby) {
        if (corners.widest_gap() <= nearby || node.free.size() <= FEW_ITEMS) return;
        push_node(branchings);
        corners.open.keep_where([&](int c) { return corners.gaps[c] <= nearby; });
        FOR_SHARED(w, stale.length) entry(height - 1).corners[w] &= ~corners.open[w];
        fix_dear_items();
    }

    LANE_FN bool closes_by_join() {
        const Outcome outcome = list_moves();
        if (outcome != Outcome::DONE) return outcome == Outcome::INFEASIBLE;
        return fill_lists() && pair_lists();
    }

    PHASE_FN Outcome list_moves() {
        if (node.free.size() > MOST_MOVES) return Outcome::TOO_LARGE;
        if (args.n_rows == args.n_dense) {
            moves.list_items(costs);
            return Outcome::DONE;
        }
        const Outcome outcome = moves.list_groups(costs, simplex.prices, corners.widest_gap());
        if (outcome != Outcome::DONE) return outcome;
        corners.close_by_bound(simplex.prices, int(args.n_dense));
        return corners.open.size() ? Outcome::DONE : Outcome::INFEASIBLE;
    }

    LANE_FN int list_size() const {
        return smaller(int(args.list_capacity) / 2, branch->is_uneven ? UNEVEN_LIST : 1 << 30);
    }

    // Where a whole join is too long, a short one of the cheapest moves looks for points.
    PHASE_FN bool fill_lists() {
        gap = larger(corners.widest_gap(), TINY_NUMBER);
        int n_moves = moves.sort(gap);
        Plan plan = planner.plan(n_moves, larger(list_size() * plan_ratio, 2.0));
        is_whole = plan.split >= 0;
        if (!is_whole) {
            n_moves = smaller(n_moves, PARTIAL_MOVES);
            plan = {n_moves / 2, 1 << PARTIAL_MOVES / 2, 1 << PARTIAL_MOVES / 2};
            while (plan.split && moves.share_group(plan.split - 1, plan.split)) --plan.split;
        }
        this->plan = plan;

        ROLLED for (int half = CHEAP; half <= DEAR; ++half) {
            const int first = half == CHEAP ? 0 : plan.split;
            const int end = half == CHEAP ? plan.split : n_moves;
            const f64 expected = half == CHEAP ? plan.cheap : plan.dear;
            if (lists.fill(half, first, end, 2 * list_size(), expected)) continue;
            if (is_whole) plan_ratio = plan_ratio / BACK_OFF;
            return false;
        }
        listed += lists.n_cheap + lists.n_dear;
        return true;
    }

    PHASE_FN bool pair_lists() {
        node.work.serial(JOIN_WORK);
        const int allowed = smaller(list_size(), larger(lists.n_cheap + lists.n_dear, SHORT_LISTS));
        const i64 most = LEAST_PAIRING_WORK + (is_whole ? 2 * WORK_PER_SUBSET * allowed : 0);
        static_assert(sizeof(Join<T>) <= JOIN_BYTES + WARPS * UNIFORM_BYTES);
        Scratch scratch = rest;
        u8* bytes = scratch.take_near<u8>(JOIN_BYTES + WARPS * UNIFORM_BYTES);
        Join<T>& join = construct<Join<T>>(bytes, corners, lists, most, scratch);
        const bool is_done = join.pair_all(simplex.prices, gap, plan->split);
        if (!is_whole || corners.is_full) return false;

        const f64 planned = larger(plan->cheap, plan->dear), size = list_size();
        const i64 taken =
            larger<i64>(larger(*lists.n_cheap, *lists.n_dear), join.spent() / WORK_PER_SUBSET);
        if (!is_done) plan_ratio = smaller(*plan_ratio, planned / size) / BACK_OFF;
        else if (TELLING_PART * planned > size * plan_ratio)
            plan_ratio = smaller(planned / f64(taken), MOST_PLAN_RATIO);
        return is_done;
    }

    // Fixes the item in the node on top of the stack, with those that must go the same way.
    LANE_FN void decide(int item, bool is_taken) {
        const Entry top = entry(height - 1);
        top.free.rewrite([&](int w) {
            const Word settled = bits_where(node.free[w], [&](int k) {
                const int other = w * WORD_BITS + k;
                const int better = is_taken ? other : item, worse = is_taken ? item : other;
                return other == item || outranks(node, better, worse);
            });
            if (is_taken && thread_in_warp() == 0) top.ones[w] |= settled;
            return node.free[w] & ~settled;
        });
    }

    LANE_FN Entry entry(int k) const {
        u64* words = args.open_entries + (k * args.n_lanes + lane) * (2 * n_words + MASK_WORDS + 1);
        return {{words, n_words}, {words + n_words, n_words}, {words + 2 * n_words, MASK_WORDS},
                words + 2 * n_words + MASK_WORDS};
    }

    template <class Mask> LANE_FN void push(Set free, Set selected, Mask mask, int n_branchings) {
        const Entry top = entry(height);
        height += 1;
        sync();
        FOR_SHARED(w, free.length) {
            top.free[w] = free[w];
            top.ones[w] = selected[w] & ~free[w];
        }
        FOR_SHARED(w, top.corners.length) top.corners[w] = mask(w);
        if (thread() == 0) *top.branchings = n_branchings;
        sync();
    }

    template <class Mask> LANE_FN void push_root(Mask mask) {
        const u64* root = args.node_items + lane * 2 * n_words;
        push({root, n_words}, {root + n_words, n_words}, mask, 0);
    }

    PHASE_FN void push_node(int n_branchings) {
        push(node.free, node.selected, [&](int w) { return corners.open[w]; }, n_branchings);
    }

    PHASE_FN void pop() {
        height += -1;
        const Entry top = entry(height);
        sync();
        FOR_SHARED(w, top.free.length) node.free[w] = top.free[w];
        FOR_SHARED(w, top.corners.length) corners.open[w] = top.corners[w];
        branchings = int(*top.branchings);
        node.flip_words([&](int w) { return (node.selected[w] ^ top.ones[w]) & ~top.free[w]; });
        set_aside_beaten(corners.open);
        node.work.serial(POP_WORK);
        node.work.shared(POP_WORD_WORK * n_words, args.n_items);
    }

    // A beaten corner is lower than it need be, and so far dearer to close.
    LANE_FN void set_aside_beaten(Set mask) {
        sync();
        FOR_SHARED(w, mask.length) {
            stale[w] |= mask[w] & corners.beaten[w];
            mask[w] &= ~corners.beaten[w];
        }
        sync();
    }
};

}  // namespace proof

template <class T> LANE_FN void run_proof(const ProofArgs<T>& args, i64 lane, Scratch scratch) {
    using namespace proof;
    static_assert(sizeof(Lane<T>) <= LANE_BYTES + WARPS * UNIFORM_BYTES);
    u8* bytes = scratch.take_near<u8>(LANE_BYTES + WARPS * UNIFORM_BYTES);
    construct<Lane<T>>(bytes, args, lane, scratch).run();
}
