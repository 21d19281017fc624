// A tree lane: branch and bound below one node, depth first and for all of its corners at once,
// until they are closed or its work is spent. The nodes that it leaves open go back to the host.
#pragma once
#include "tree/branching.h"
#include "tree/exchange.h"

namespace tree {

constexpr f64 NEARBY_GAP = 2;       // one set of prices serves corners up to so many times the gap
constexpr f64 SHRUNK = 0.7;         // of its items: a level with no more free is worth making anew
constexpr int ROUNDING_SHARE = 10;  // roundings that find nothing get this part of the LPs' work

// Of an item's cost: well above the simplex's tolerance, and a small share of one unit of profit.
constexpr f64 LEAST_PERTURBATION = 1e-9, LARGEST_PERTURBATION = 1e-7, PERTURBED_SHARE = 1e-3;
constexpr f64 SHORTEST_STRIDE = 1e-6;  // of the longest, or it would be too small a pivot

struct Lane {
    const Args& args;
    const i64 lane;
    const int o;
    Scratch scratch;
    const u8* const scratch_end;
    i64 work = 0, last_work = 0, rounding_credit = 0, n_lps = 0;
    Exchange host;
    u64* const basis;  // on its way from one level to the next
    i32* const spare;  // per item
    Brancher brancher;
    f64 strides[MOST_OBJECTIVES], perturbation = LARGEST_PERTURBATION;
    int depth = 0;
    bool is_stopping = false;

    Lane(const Args& args, i64 lane, Scratch memory)
        : args(args), lane(lane), o(args.n_objectives), scratch(memory),
          scratch_end(memory.next + args.scratch_bytes), host(args, lane, work, scratch),
          basis(scratch.take<u64>(args.basis_words)), spare(scratch.take<i32>(args.n_items)),
          brancher(args.pseudocosts, args.observed + 4 * lane * args.n_items, args.n_items) {}

    void run() {
        f64 longest = 0, offsets[MOST_OBJECTIVES];
        for (int j = 0; j < o; ++j)
            longest = larger(longest, strides[j] = args.strides[j] * args.scales[j]);
        for (int j = 0; j < o; ++j) {
            strides[j] = larger(strides[j] / longest, SHORTEST_STRIDE), offsets[j] = 0;
            const f64 small = PERTURBED_SHARE * args.scales[j] / strides[j];
            perturbation = smaller(perturbation, larger(small, LEAST_PERTURBATION));
        }
        i8* states = scratch.take<i8>(args.n_items);
        for (int item = 0; item < args.n_items; ++item) states[item] = host.given_state(item);
        for (int w = 0; w < args.basis_words; ++w)
            args.root_bases[lane * args.basis_words + w] = basis[w] = host.given_basis()[w];
        const Subproblem whole = Subproblem::whole(args, offsets);
        const Corners open = host.given_corners(scratch);
        work = 10 * args.n_items;
        if (!descend(nullptr, Restriction(whole, states), open, 0, {})) work = -1;
        host.finish(), args.n_lps[lane] = n_lps;
    }

private:
    bool is_spent() const { return work > last_work || *args.is_halted; }

    // Searches the node as a smaller problem of its own. False if there is no memory for that.
    HOT_FN bool descend(const Level* parent, const Restriction& rest, Corners open, int branchings,
                        Branch last) {
        const Scratch before = scratch;
        Level level(parent, rest, work, scratch);
        const bool fits = scratch.next <= scratch_end;
        if (fits) {
            if (parent) parent->write_basis(basis, args.basis_words, args.n_items);
            rest.write(level.sub, spare);
            level.domain.start();
            level.lp.start(strides, perturbation, [&](int j) {
                return has_bit(basis, level.variable_id(j, args.n_items)) == (j <= rest.n_items);
            });
            work += 1000 + 5 * i64(rest.old.rows.size) + 15 * i64(rest.n_entries) +
                    20 * i64(level.lp.n_variables);
            if (!parent) last_work = work + args.work_limit;  // so that every lane gets somewhere
            search(level, open, branchings, last);
        }
        scratch = before;
        return fits;
    }

    // The caller undoes the domain. `last` is the branching that led here, with the item's id.
    void search(Level& level, Corners open, int branchings, Branch last) {
        Domain& domain = level.domain;
        bool may_descend = true;
        while (domain.propagate()) {
            if (!domain.n_free()) is_stopping |= !host.offer(level);
            is_stopping |= !host.raise(open) || !open.has_room(2 * open.count);
            is_stopping |= 2 * depth + 4 > args.stack_depth || is_spent();  // two nodes a depth
            if (close_by_activities(level, open); !open.count) break;
            if (is_stopping) return host.leave_open(level, open, branchings);
            if (!domain.n_free()) break;
            if (may_descend && has_shrunk(level)) {
                if (descend(&level, Restriction(level.sub, domain.states), open, branchings, last))
                    return;
                may_descend = false;
            }
            f64 floors[MOST_OBJECTIVES], gap, t;
            const Status status = price(level, open, floors, gap, t, last);
            if (is_stopping || gap < 0 || host.has_news(open)) {
                fix_dear_items(level, open);
                continue;
            }
            // These prices suit only the corners near the chosen one. The others come after.
            const f64 nearby = gap * NEARBY_GAP;
            const int mark = domain.n_fixed;
            Corners near = open.those([&](const Corner& corner) { return corner.gap <= nearby; });
            near.widest = gap;
            fix_dear_items(level, near);
            const bool is_feasible = domain.propagate();
            Branch branch;
            if (is_feasible && domain.n_free() && !(may_descend && has_shrunk(level)))
                branch = choose_branch(level, status, floors, t);
            const int decided = domain.n_fixed;
            ++depth;
            if (branch.item >= 0) {
                for (int c = 0; c < near.count; ++c)  // both sides start from the same corner
                    if (near[c].gap == gap) near[c].gap = INFINITE;
                domain.fix(branch.item, branch.is_taken);
                search(level, near.those([](const Corner&) { return true; }), branchings + 1,
                       named(level, branch));
                domain.undo_to(decided);
                branch = branch.other_side();
                domain.fix(branch.item, branch.is_taken);
            }
            const bool is_split = near.count < open.count;
            if (is_split && is_feasible)
                search(level, near, branchings + (branch.item >= 0), named(level, branch));
            --depth;
            // The last of the three goes on in this loop, which keeps the stack short.
            if (is_split) {
                domain.undo_to(mark);
                open.keep_where([&](const Corner& corner) { return corner.gap > nearby; });
            } else {
                if (!is_feasible) return;
                for (int c = 0; c < near.count; ++c) open[c].gap = near[c].gap;
                open.widest = gap, branchings += branch.item >= 0, last = named(level, branch);
            }
        }
        if (last.item >= 0) brancher.observe(last.item, last, 0);
    }

    static bool has_shrunk(const Level& level) {
        return level.domain.n_free() <= SHRUNK * level.sub.n_items;
    }

    static Branch named(const Level& level, Branch branch) {
        if (branch.item >= 0) branch.item = level.sub.item_ids[branch.item];
        return branch;
    }

    // Solves the LP of the deepest corner, rounds it, and closes what its prices can. Gives that
    // corner's floors and gap.
    Status price(Level& level, Corners& open, f64* floors, f64& gap, f64& t, Branch& last) {
        Simplex& lp = level.lp;
        const i64 before = work, most_pivots = 1000 + 10 * i64(lp.n_variables);
        const Corner& chosen = open[open.deepest()];
        floors_of(level, chosen, floors);
        Status status;
        for (bool stops_early = true;; stops_early = false) {
            status = lp.solve(floors, stops_early, most_pivots, last_work);
            const bool has_ray = status == Status::INFEASIBLE;
            level.bound.set_prices([&](int row) { return has_ray ? lp.ray[row] : lp.price(row); });
            gap = level.bound.gap(floors);
            if (gap < 0 || status != Status::OUT_OF_REACH) break;
        }
        t = gap < 0 ? 0 : larger(lp.t(), 0.0);
        if (!n_lps++ && !level.parent)
            level.write_basis(args.root_bases + lane * args.basis_words, args.basis_words,
                              args.n_items);
        is_stopping |= status == Status::UNFINISHED && is_spent();
        if (last.item >= 0 && !is_stopping) brancher.observe(last.item, last, t);
        last = {};
        open.keep_where([&](Corner& corner) {
            f64 own[MOST_OBJECTIVES];
            floors_of(level, corner, own);
            return (corner.gap = level.bound.gap(own)) >= 0;
        });
        if (open.count && status != Status::INFEASIBLE) open.widest = open[open.deepest()].gap;
        if (!level.parent && !depth) host.report_plane(level.bound);
        work += 100 + 10 * o * open.count;
        rounding_credit += (work - before) / ROUNDING_SHARE;
        if (gap >= 0) try_rounding(level, status == Status::OPTIMAL);
        return status;
    }

    // A rounding that finds a point pays for the next few.
    void try_rounding(Level& level, bool is_optimal) {
        bool is_whole = is_optimal;
        for (int item = 0; item < level.sub.n_items; ++item)
            is_whole &= !is_fractional(level.levels[item] = level.lp.values[item]);
        work += level.sub.n_items;
        if (!is_whole && rounding_credit < 0) return;
        const i64 before = work;
        const int mark = level.domain.n_fixed, n_before = host.n_found;
        if (round_levels(level.domain, level.levels, is_optimal ? nullptr : level.bound.reduced,
                         level.candidates))
            is_stopping |= !host.offer(level);
        level.domain.undo_to(mark);
        rounding_credit += (work - before) * (host.n_found > n_before ? 2 : -1);
    }

    // Where the LP shows no fraction, as when it has broken down, any free item will do.
    Branch choose_branch(Level& level, Status status, const f64* floors, f64 t) {
        Branch branch =
            status == Status::OPTIMAL ? brancher.choose(level, floors, t, last_work) : Branch{};
        for (int row = 0; branch.item < 0 && row < level.sub.n_rows; ++row)
            level.sub.rows.each(row, [&](int item, f64) {
                if (branch.item < 0 && level.domain.is_free(item))
                    branch = {item, level.levels[item] > 0.5};
            });
        for (int item = 0; branch.item < 0; ++item)
            if (level.domain.is_free(item)) branch.item = item;
        return branch;
    }

    // What the subproblem's own items must earn to reach the corner, margin and all.
    LANE_FN void floors_of(const Level& level, const Corner& corner, f64* floors) const {
        for (int j = 0; j < o; ++j) {
            const f64 floor =
                f64(corner.at[j] + args.margins[j]) * args.scales[j] - level.sub.offsets[j];
            floors[j] = larger(floor, level.sub.lower[j]);
        }
    }

    void close_by_activities(const Level& level, Corners& open) {
        work += 50 + 6 * o * open.count;
        open.keep_where([&](const Corner& corner) {
            f64 floors[MOST_OBJECTIVES];
            floors_of(level, corner, floors);
            for (int j = 0; j < o; ++j)
                if (floors[j] > level.domain.most[j]) return false;
            return true;
        });
    }

    // An item whose flip alone costs more than every open gap stays as the prices have it.
    void fix_dear_items(Level& level, const Corners& open) {
        if (!open.count) return;
        const f64 widest = open[open.deepest()].gap;
        for (int item = 0; item < level.sub.n_items; ++item)
            if (magnitude(level.bound.reduced[item]) > widest && level.domain.is_free(item))
                level.domain.fix(item, level.bound.reduced[item] > 0);
        work += level.sub.n_items;
    }
};

}  // namespace tree

inline void run_tree(const tree::Args& args, i64 lane, Scratch scratch) {
    tree::Lane(args, lane, scratch).run();
}
