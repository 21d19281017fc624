// Every subset of some moves that is within reach.
#pragma once
#include "proof/moves.h"

namespace proof {

// Subset 0 is empty, and every other extends an earlier one by a move. Of subsets with equal sums
// only the first is kept: it can stand in for the others.
template <class T> struct List {
    T* rows;
    i32* costs;
    i32* links;  // earlier subset * MOST_MOVES + move
    int count;

    LANE_FN void apply(const Moves<T>& moves, int subset, u64* words) const {
        for (; subset; subset = links[subset] / MOST_MOVES)
            moves.each_item(links[subset] % MOST_MOVES,
                            [&](int item) { words[item >> 6] ^= bit(item); });
    }
};

enum Half { CHEAP, DEAR };

template <class T> struct Lists {
    const Moves<T>& moves;
    const ProofArgs<T>& args;
    const int room;  // for each half
    T* const all_rows;
    i32* const all_costs;
    i32* const all_links;
    T* const change;
    u32* const hashes;  // linear in a subset's sums
    i32* const chains;
    i32* const heads;
    int n_cheap = 0, n_dear = 0;

    LANE_FN Lists(const Moves<T>& moves, Scratch& scratch)
        : moves(moves), args(moves.args), room(int(args.list_capacity) + BLOCK),
          all_rows(scratch.take<T>(2 * room * args.row_length)),
          all_costs(scratch.take<i32>(2 * room)), all_links(scratch.take<i32>(2 * room)),
          change(scratch.take<T>(args.row_length)),
          hashes(scratch.take<u32>(room)), chains(scratch.take<i32>(room)),
          heads(scratch.take<i32>(4 * args.list_capacity)) {}

    LANE_FN List<T> operator[](int half) const {
        return {all_rows + half * room * args.row_length, all_costs + half * room,
                all_links + half * room, half == CHEAP ? n_cheap : n_dear};
    }

    // Lists the moves from `first` to `end` in order. False if there are more than `most` subsets.
    PHASE_FN bool fill(int half, int first, int end, int most, f64 expected) {
        const List<T> list = (*this)[half];
        const int length = int(args.row_length);
        const u32 n_heads = u32(4 * smaller<f64>(expected, most));
        T* const rows = list.rows;
        i32* const costs = list.costs;
        i32* const links = list.links;
        sync();
        FOR_SHARED(head, int(n_heads)) heads[head] = head ? -1 : 0;
        FOR_SHARED(column, length) rows[column] = 0;
        if (thread() == 0) costs[0] = hashes[0] = 0, chains[0] = -1;

        // Dearest first: the list then stays short until the last few moves.
        int count = 1, before = 1;
        ROLLED for (int k = end - 1; k >= first; --k) {
            const int move = moves.order[k];
            if (k == end - 1 || !moves.share_group(k, k + 1)) before = count;
            const i32 cost = moves.costs[move];
            const u32 hash = load_change(move);
            ROLLED for (int from = 0; from < before; from += BLOCK) {
                u64 taken = ~block_bits<i32>(
                    [&](int offset) { return load(costs + from + offset) > FULL_REACH - cost; });
                taken &= first_bits(before - from);
                if (!taken) continue;
                taken = bits_where(taken,
                                   [&](int k) { return is_new(rows, from + k, hash, n_heads); });
                const int added = count_bits(taken);
                if (count + added > most) return false;
                sync();  // the last block reaches into what is written next
                share_out(taken, [&](int offset, int rank) {
                    const int source = from + offset, subset = count + rank;
                    costs[subset] = costs[source] + cost;
                    links[subset] = source * MOST_MOVES + move;
                    hashes[subset] = hashes[source] + hash;
                    ROLLED for (int column = 0; column < length; column += STRIP<T>)
                        store_strip(rows + subset * length + column,
                                    load_strip(rows + source * length + column) +
                                        load_strip(change + column));
                });
                alone([&] {
                    for (int subset = count; subset < count + added; ++subset) {
                        i32& head = heads[below(hashes[subset], n_heads)];
                        chains[subset] = head;
                        head = subset;
                    }
                });
                count += added;
            }
        }
        if (half == CHEAP) n_cheap = count;
        else n_dear = count;
        return true;
    }

private:
    LANE_FN u32 load_change(int move) const {
        sync();
        FOR_SHARED(row, args.row_length) change[row] = moves.change(move, row);
        sync();
        u32 hash = 0;
        ROLLED for (int row = 0; row < args.n_dense; ++row)
            hash = (hash + u32(change[row])) * 0x9e3779b1u;
        return hash;
    }

    // The hash only says where to look. Subsets are equal if all their sums are.
    LANE_FN bool is_new(const T* rows, int source, u32 move_hash, u32 n_heads) const {
        const u32 hash = hashes[source] + move_hash;
        for (int other = heads[below(hash, n_heads)]; other >= 0; other = chains[other]) {
            if (hashes[other] != hash) continue;
            bool is_same = true;
            ROLLED for (int row = 0; row < args.n_dense; ++row)
                is_same &= rows[other * args.row_length + row] ==
                           rows[source * args.row_length + row] + change[row];
            if (is_same) return false;
        }
        return true;
    }
};

}  // namespace proof
