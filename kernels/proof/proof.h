// A proof lane: depth first below one node, until its corners are closed or its work is spent.
// What it leaves on its stack goes back to the host. twin/lane.py does the same in NumPy.
#pragma once
#include "proof/branch.h"
#include "proof/join.h"
#include "proof/plan.h"

namespace proof {

constexpr f64 NEARBY_GAP = 1.15;  // one set of prices serves corners up to so many times the gap
constexpr int FEW_ITEMS = 12;     // with so few free, it serves them all
constexpr int UNEVEN_LIST = 1024;  // among uneven items, new prices do more than long lists
constexpr int SCOUT_MOVES = 14;
constexpr int SCOUT_WORK = 40000;
constexpr int WORK_PER_SUBSET = 120;  // what pairing should take

template <class T> struct Lane {
    const ProofArgs<T>& args;
    const i64 lane;
    const int n_words;
    Node<T> node;
    Simplex<T> simplex;
    Corners<T> corners;
    Moves<T> moves;
    Planner<T> planner;
    Lists<T> lists;
    f64* const costs;  // per free item, under the latest prices
    u64* const stale;  // corners to start again, once the host has raised them
    const Scratch rest;
    // Ties make a join cheaper than its plan, and many rows make it dearer. This is the ratio that
    // the last one showed, and it passes on to the node's children.
    f64 boldness;
    int height = 0;  // of the stack
    int branchings = 0;
    i64 listed = 0;

    LANE_FN Lane(const ProofArgs<T>& args, i64 lane, Scratch& scratch)
        : args(args), lane(lane), n_words(args.n_words), node(args, scratch),
          simplex(node, scratch), corners(node, lane, scratch), moves(node, scratch),
          planner(moves, scratch), lists(moves, scratch), costs(scratch.take<f64>(args.n_items)),
          stale(scratch.take<u64>(MASK_WORDS)), rest(scratch), boldness(args.boldnesses[lane]) {
        FOR_SHARED(w, MASK_WORDS) stale[w] = 0;
    }

    LANE_FN void run() {
        push_root([&](int w) { return corners.all(w); });
        while (height && height + 3 <= args.stack_depth && node.work < args.work_limit &&
               !corners.is_full) {
            pop();
            explore();
        }
        ROLLED for (int k = 0; k < height; ++k) set_aside_beaten(entry(k) + 2 * n_words);
        push_root([&](int w) { return stale[w]; });
        FOR_SHARED(k, height) args.open_stamps[k * args.n_lanes + lane] = k;
        if (thread() != 0) return;
        args.n_open[lane] = height;
        args.n_found[lane] = corners.n_found;
        args.works[lane] = node.work;
        args.listed[lane] = listed;
        args.next_boldnesses[lane] = boldness;
    }

private:
    LANE_FN void explore() {
        int chosen;
        bool is_optimal;
        do {
            if ((chosen = corners.deepest()) < 0) return;
            is_optimal = simplex.solve(corners.points + chosen * args.n_objectives);
            if (is_optimal) offer_roundings();
            simplex.follow_prices(costs);
            corners.close_by_bound(simplex.prices, int(args.n_rows));
            fix_dear_items();
        } while (!has_bit(corners.open, chosen));
        defer_distant_corners(corners.gaps[chosen] * NEARBY_GAP);

        const Branch branch = choose_branch(simplex, is_optimal);
        if (closes_by_join(branch.is_uneven)) return;
        if (corners.is_full || branch.item < 0) return push_node(branchings);
        ROLLED for (int turn = 0; turn < 2; ++turn) {
            push_node(branchings + 1);
            decide(branch.item, branch.is_taken_first == bool(turn));
        }
    }

    // Offers the LP's solution rounded down, then up, and turns its shifts into values.
    LANE_FN void offer_roundings() {
        auto is_free = [&](int item) { return item < args.n_items && has_bit(node.free, item); };
        sync();
        FOR_SHARED(place, args.n_rows) {
            const int item = simplex.basis[place];
            if (is_free(item)) simplex.shifts[place] += has_bit(node.selected, item);
        }
        sync();
        ROLLED for (int up = 0; up < 2; ++up) {
            const f64 threshold = up ? NEARLY_WHOLE : 1 - NEARLY_WHOLE;
            ROLLED for (int place = 1; place < args.n_rows; ++place) {
                const int item = simplex.basis[place];
                const bool is_wanted = simplex.shifts[place] > threshold;
                if (is_free(item) && has_bit(node.selected, item) != is_wanted) node.flip(item);
            }
            corners.offer_selection();
        }
    }

    // An item whose flip alone costs more than every open gap stays as it is.
    PHASE_FN void fix_dear_items() {
        const f64 gap = corners.widest_gap();
        ROLLED for (int w = 0; w < n_words; ++w) {
            const f64* own = costs + w * 64;
            const u64 kept = bits_where(node.free[w], [&](int k) { return own[k] <= gap; });
            alone([&] { node.free[w] = kept; });
        }
    }

    // These prices suit only the corners near the chosen one. The others get a node of their own.
    LANE_FN void defer_distant_corners(f64 gap) {
        if (corners.widest_gap() <= gap || node.n_free() <= FEW_ITEMS) return;
        push_node(branchings);
        corners.keep_where([&](int c) { return corners.gaps[c] <= gap; });
        FOR_SHARED(w, MASK_WORDS) entry(height - 1)[2 * n_words + w] &= ~corners.open[w];
        fix_dear_items();
    }

    // Where a whole join is too long, a short one of the cheapest moves scouts for points.
    LANE_FN bool closes_by_join(bool is_uneven) {
        if (node.n_free() > MOST_MOVES) return false;
        if (args.n_rows == args.n_dense) {
            moves.list_items(costs);
        } else {
            const Outcome outcome = moves.list_groups(costs, simplex.prices, corners.widest_gap());
            if (outcome != Outcome::DONE) return outcome == Outcome::INFEASIBLE;
            corners.close_by_bound(simplex.prices, int(args.n_dense));
            if (!corners.n_open()) return true;
        }
        const f64 gap = larger(corners.widest_gap(), 1e-200);
        int n_moves = moves.sort(gap);
        const int size = smaller(int(args.list_capacity) / 2, is_uneven ? UNEVEN_LIST : 1 << 30);
        Plan plan = planner.plan(n_moves, larger(size * boldness, 2.0));
        node.work += 60 * n_moves;
        const bool is_whole = plan.split >= 0;
        if (!is_whole) {
            n_moves = smaller(n_moves, SCOUT_MOVES);
            plan = {n_moves / 2, 1 << SCOUT_MOVES / 2, 1 << SCOUT_MOVES / 2};
            while (plan.split && moves.share_group(plan.split - 1, plan.split)) --plan.split;
        }

        ROLLED for (int half = CHEAP; half <= DEAR; ++half) {
            const int first = half == CHEAP ? 0 : plan.split;
            const int end = half == CHEAP ? plan.split : n_moves;
            if (lists.fill(half, first, end, 2 * size, half == CHEAP ? plan.cheap : plan.dear))
                continue;
            node.work += 50 * size;
            if (is_whole) boldness /= 4;
            return false;
        }
        listed += lists.n_cheap + lists.n_dear;
        node.work += 2000 + (lists.n_cheap + lists.n_dear) * (24 + args.n_dense);
        const i64 before = node.work;
        const i64 most = SCOUT_WORK + (is_whole ? 2 * WORK_PER_SUBSET * size : 0);
        const bool is_done =
            Join<T>(corners, lists, rest).pair_all(simplex.prices, gap, plan.split, most);
        if (!is_whole || corners.is_full) return false;

        const f64 planned = larger(plan.cheap, plan.dear);
        const i64 taken = larger<i64>(larger(lists.n_cheap, lists.n_dear),
                                      (node.work - before) / WORK_PER_SUBSET);
        if (!is_done) boldness = smaller(boldness, planned / size) / 4;
        else if (4 * planned > size * boldness) boldness = smaller(planned / f64(taken), 1e100);
        return is_done;
    }

    // Fixes the item in the node on top of the stack, with those that must go the same way.
    LANE_FN void decide(int item, bool is_taken) {
        u64* words = entry(height - 1);
        ROLLED for (int w = 0; w < n_words; ++w) {
            const u64 settled = bits_where(node.free[w], [&](int k) {
                const int other = w * 64 + k;
                const int better = is_taken ? other : item, worse = is_taken ? item : other;
                return other == item || outranks(node, better, worse);
            });
            if (thread() == 0) {
                words[w] &= ~settled;
                if (is_taken) words[n_words + w] |= settled;
            }
        }
        sync();
    }

    LANE_FN u64* entry(int k) const {
        return args.open_entries + (k * args.n_lanes + lane) * (2 * n_words + MASK_WORDS + 1);
    }

    template <class Mask>
    LANE_FN void push(const u64* free, const u64* selected, Mask mask, int n_branchings) {
        u64* words = entry(height++);
        sync();
        FOR_SHARED(w, n_words) {
            words[w] = free[w];
            words[n_words + w] = selected[w] & ~free[w];
        }
        FOR_SHARED(w, MASK_WORDS) words[2 * n_words + w] = mask(w);
        if (thread() == 0) words[2 * n_words + MASK_WORDS] = n_branchings;
        sync();
    }

    template <class Mask> LANE_FN void push_root(Mask mask) {
        const u64* root = args.node_items + lane * 2 * n_words;
        push(root, root + n_words, mask, 0);
    }

    PHASE_FN void push_node(int n_branchings) {
        push(node.free, node.selected, [&](int w) { return corners.open[w]; }, n_branchings);
    }

    LANE_FN void pop() {
        const u64* words = entry(--height);
        sync();
        FOR_SHARED(w, n_words) node.free[w] = words[w];
        FOR_SHARED(w, MASK_WORDS) corners.open[w] = words[2 * n_words + w];
        branchings = int(words[2 * n_words + MASK_WORDS]);
        ROLLED for (int w = 0; w < n_words; ++w)
            node.flip_word(w, (node.selected[w] ^ words[n_words + w]) & ~words[w]);
        set_aside_beaten(corners.open);
        node.work += 500 + 20 * n_words;
    }

    // A beaten corner is lower than it need be, and so far dearer to close.
    LANE_FN void set_aside_beaten(u64* mask) {
        sync();
        FOR_SHARED(w, MASK_WORDS) {
            stale[w] |= mask[w] & corners.beaten[w];
            mask[w] &= ~corners.beaten[w];
        }
        sync();
    }
};

}  // namespace proof

template <class T> LANE_FN void run_proof(const ProofArgs<T>& args, i64 lane, Scratch scratch) {
    proof::Lane<T>(args, lane, scratch).run();
}
