// Every subset of some moves that is within reach.
#pragma once
#include "proof/moves.h"

namespace proof {

constexpr int HEADS_PER_SUBSET = 4;  // of the hash table, so that most chains are empty

// A hash is as wide as the sums, and linear in them. It would lose their high bits otherwise.
LANE_FN u32 hash_step(i32 value, u32 hash) { return (hash + u32(value)) * 0x9e3779b1u; }
LANE_FN u64 hash_step(i64 value, u64 hash) { return (hash + u64(value)) * 0x9e3779b97f4a7c15ull; }

// Evenly spaced 64-bit sums can have nearly equal hashes, so those are mixed first.
LANE_FN u32 head_of(u32 hash, u32 n_heads) { return below(hash, n_heads); }
LANE_FN u32 head_of(u64 hash, u32 n_heads) {
    return below(u32((hash ^ hash >> 32) * 0xbf58476d1ce4e5b9ull >> 32), n_heads);
}

// Subset 0 is empty, and every other extends an earlier one by a move. Of subsets with equal sums
// only the first is kept: it can stand in for the others.
template <class T> struct List {
    T* rows;
    i32* costs;
    i32* links;  // earlier subset * MOST_MOVES + move
    int count;

    LANE_FN void apply(const Moves<T>& moves, int subset, Set selection) const {
        for (; subset; subset = links[subset] / MOST_MOVES)
            moves.each_item(links[subset] % MOST_MOVES,
                            [&](int item) { selection.word_of(item) ^= bit(item); });
    }
};

enum Half { CHEAP, DEAR };

template <class T> struct Lists {
    using Hash = decltype(hash_step(T(), 0));

    const Moves<T>& moves;
    const ProofArgs<T>& args;
    const int room;  // for each half
    T* const all_rows;
    i32* const all_costs;
    i32* const all_links;
    T* const change;
    Hash* const hashes;
    i32* const chains;
    i32* const heads;
    Uniform<int> n_cheap, n_dear;

    LANE_FN Lists(const Moves<T>& moves, Scratch& scratch)
        : moves(moves), args(moves.args), room(int(args.list_capacity) + BLOCK),
          all_rows(scratch.take<T>(2 * room * args.row_length)),
          all_costs(scratch.take<i32>(2 * room)), all_links(scratch.take<i32>(2 * room)),
          change(scratch.take<T>(args.row_length)),
          hashes((Hash*)scratch.take<T>(room)), chains(scratch.take<i32>(room)),
          heads(scratch.take<i32>(HEADS_PER_SUBSET * args.list_capacity)) {}

    LANE_FN List<T> operator[](int half) const {
        return {all_rows + half * room * args.row_length, all_costs + half * room,
                all_links + half * room, half == CHEAP ? *n_cheap : *n_dear};
    }

    // Lists the moves from `first` to `end` in order. False if there are more than `most` subsets.
    PHASE_FN bool fill(int half, int first, int end, int most, f64 expected) {
        const List<T> list = (*this)[half];
        const u32 n_heads = u32(HEADS_PER_SUBSET * smaller<f64>(expected, most));
        sync();
        FOR_SHARED(head, int(n_heads)) heads[head] = head ? -1 : 0;
        FOR_SHARED(column, args.row_length) list.rows[column] = 0;
        if (thread() == 0) list.costs[0] = hashes[0] = 0, chains[0] = -1;

        // Dearest first: the list then stays short until the last few moves.
        int count = 1, before = 1;
        ROLLED for (int k = end - 1; k >= first; --k) {
            const int move = moves.order[k];
            if (k == end - 1 || !moves.share_group(k, k + 1)) before = count;
            int look_ups = 0;
            const int grown = extend(list, count, before, move, most, n_heads, look_ups);
            const int added = smaller(grown, most) - count;
            i64 work = added * (LISTING_WORK + args.n_dense);
            if (grown <= most) {  // or else the number of look-ups depends on the team
                moves.node.warps.before_warp(look_ups, look_ups);
                // The order within a chain does too, so chains count at their mean length.
                work += (look_ups - added) * (REPEAT_WORK + args.n_dense) +
                        i64(look_ups) * CHAIN_WORK * (count / n_heads);
            }
            moves.node.work.shared(work, before);
            if (grown > most) return false;
            count = grown;
        }
        if (half == CHEAP) n_cheap = count;
        else n_dear = count;
        return true;
    }

private:
    // Adds the move to each of the first `before` subsets. Returns the new count, or any that is
    // over `most`. These sums all differ from each other, so their order of entry does not matter.
    // `look_ups` gains those that this warp makes.
    LANE_FN int extend(List<T> list, int count, int before, int move, int most, u32 n_heads,
                       int& look_ups) const {
        const int length = int(args.row_length);
        const i32 cost = moves.costs[move];
        const Hash hash = load_change(move);
        ROLLED for (int start = 0; start < before; start += WARPS * WORD_BITS) {
            const int first = start + warp() * WORD_BITS;
            Word taken = 0;
            if (first < before) {
                UNROLL
                for (int k = 0; k < WORD_BITS; k += WIDTH<i32>)
                    taken |= Word(bits(load(list.costs + first + k) > FULL_REACH - cost)) << k;
                const Word affordable = ~taken & first_bits(before - first);
                look_ups += count_bits(affordable);
                taken = bits_where(affordable, [&](int k) {
                    return is_new(list.rows, first + k, hash, n_heads);
                });
            }
            int added;
            const int place = count + moves.node.warps.before_warp(count_bits(taken), added);
            if ((count += added) > most) break;
            if (WARPS == 1) sync();  // more warps have just met: all have read the table
            share_word(taken, [&](int offset, int rank) {
                const int source = first + offset, subset = place + rank;
                list.costs[subset] = list.costs[source] + cost;
                list.links[subset] = source * MOST_MOVES + move;
                const Hash own_hash = hashes[subset] = hashes[source] + hash;
                chains[subset] = swap_in(heads + head_of(own_hash, n_heads), subset);
                ROLLED for (int column = 0; column < length; column += STRIP<T>)
                    store_strip(list.rows + subset * length + column,
                                load_strip(list.rows + source * length + column) +
                                    load_strip(change + column));
            });
            sync();  // the new subsets are in the table
        }
        return count;
    }

    LANE_FN Hash load_change(int move) const {
        sync();
        FOR_SHARED(row, args.row_length) change[row] = moves.change(move, row);
        sync();
        Hash hash = 0;
        ROLLED for (int row = 0; row < args.n_dense; ++row) hash = hash_step(change[row], hash);
        return hash;
    }

    // The hash only says where to look. Subsets are equal if all their sums are.
    LANE_FN bool is_new(const T* rows, int source, Hash move_hash, u32 n_heads) const {
        const Hash hash = hashes[source] + move_hash;
        for (int other = heads[head_of(hash, n_heads)]; other >= 0; other = chains[other]) {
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
