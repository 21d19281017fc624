// Adds to feasible selections the items that still fit and that worsen no objective.
//
// Such items are ranked. A pass takes each one that fits when its turn comes, and another pass
// follows if one of those made room. A lane has selections of one base. They differ little, so it
// first finds the few items that might fit any of them.
#pragma once
#include "finish/deltas.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct FillArgs {
    i64 n_bytes;
    i64 move_words;
    i64 n_members;
    i64 n_ends;
    const u8* bases;
    const i32* members;
    const i32* ends;
    const i32* base_numbers;
    const u64* moves;

    i64 n_constraints;
    i64 n_rules;
    i64 n_blocks;             // of items
    i64 n_ranked;
    const i64* capacities;    // the constraints', then the rules'
    const f64* shares;        // of each constraint's weights in all, that one unit is
    const T* weights;         // (constraints, n_blocks * BLOCK)
    const T* ranked_weights;  // the same, by rank
    const i32* ranked_items;
    const u8* makes_room;     // by item: whether it has a negative weight
    const i64* entry_starts;  // by item, of its entries in the rules; unread if there are none
    const i32* entry_rules;
    const i64* entry_weights;

    const i64* order;         // the selections, as the lanes take them
    const i64* firsts;        // each lane's, in `order`
    const i64* counts;
    const i64* slot_starts;   // each lane's part of `added`
    i64* n_added;             // it counts on when the slots are full
    i64* added;               // the selection in the high half, the item in the low
};

namespace finish {

template <class T> struct Filler {
    const FillArgs<T>& args;
    const i64 lane;
    const int m, n_rows;
    u8* const held;
    u8* const always_held;  // by all of the lane's selections
    u64* const candidates;  // by rank
    i64* const slacks;
    i64* const base_slacks;
    i64* const most_slacks;
    int tightest = 0;  // the constraint that is tried first, as it rules out the most
    i64 n_added = 0;

    LANE_FN Filler(const FillArgs<T>& args, i64 lane, Scratch& scratch)
        : args(args), lane(lane), m(int(args.n_constraints)), n_rows(m + int(args.n_rules)),
          held(scratch.take<u8>(8 * args.n_blocks)), always_held(scratch.take<u8>(args.n_bytes)),
          candidates(scratch.take<u64>(args.n_blocks)), slacks(scratch.take<i64>(n_rows)),
          base_slacks(scratch.take<i64>(n_rows)), most_slacks(scratch.take<i64>(n_rows)) {}

    LANE_FN i64 selection(int k) const { return args.order[args.firsts[lane] + k]; }
    LANE_FN const u8* base() const {
        return args.bases + args.base_numbers[selection(0)] * args.n_bytes;
    }

    // Calls visit(row, weight) for the item's entries in the rules, each in one thread.
    template <class Visit> LANE_FN void share_entries(int item, Visit visit) const {
        if (!args.n_rules) return;
        const i64 first = args.entry_starts[item];
        FOR_SHARED(k, args.entry_starts[item + 1] - first)
            visit(m + args.entry_rules[first + k], args.entry_weights[first + k]);
    }

    LANE_FN i64 load_of(int row) const {
        const T* weights = args.weights + row * args.n_blocks * BLOCK;
        Vec<T> sums = splat<T>(0);
        ROLLED for (int half = 0; half < 2 * args.n_blocks; ++half) {
            const Vec<T> word = splat<T>(((const i32*)held)[half]);
            UNROLL
            for (int k = 0; k < 32; k += WIDTH<T>)
                sums += load(weights + half * 32 + k) & -(word >> ((positions<T>() + k) ^ 7) & 1);
        }
        return fold_elements<T>(sums, [](auto a, auto b) { return a + b; });
    }

    LANE_FN void weigh_base() {
        copy_bytes(held, base(), int(args.n_bytes));
        copy_bytes(always_held, base(), int(args.n_bytes));
        FOR_SHARED(k, 8 * args.n_blocks - args.n_bytes) held[args.n_bytes + k] = 0;
        FOR_SHARED(row, n_rows) slacks[row] = args.capacities[row];
        sync();
        ROLLED for (int row = 0; row < m; ++row) {
            const i64 load = load_of(row);
            if (thread() == 0) slacks[row] -= load;
        }
        ROLLED for (int byte = 0; args.n_rules && byte < args.n_bytes; ++byte) {
            for (u64 word = held[byte]; word; word &= word - 1) {
                share_entries(byte * 8 + 7 - lowest_bit(word),
                              [&](int row, i64 weight) { slacks[row] -= weight; });
                sync();
            }
        }
        sync();
        FOR_SHARED(row, n_rows) base_slacks[row] = slacks[row];
        // A rule that a selection does not touch keeps the base's slack.
        FOR_SHARED(row, n_rows) most_slacks[row] = row < m ? 0 : slacks[row];
        sync();
    }

    LANE_FN void flip(int item) {
        const i64 sign = holds(held, item) ? 1 : -1;
        sync();  // all have read the old selection and slacks
        if (thread() == 0) held[item >> 3] ^= bit_of(item);
        const T* weights = args.weights + item;
        FOR_SHARED(row, m) slacks[row] += sign * weights[row * args.n_blocks * BLOCK];
        share_entries(item, [&](int row, i64 weight) { slacks[row] += sign * weight; });
        sync();
    }

    // A second time undoes it.
    LANE_FN void make_moves(i64 selection) {
        for_flips(args, selection, [&](int item) { flip(item); });
    }

    LANE_FN void note_room(i64 selection) {
        const auto note = [&](int row, i64 = 0) {
            most_slacks[row] = larger(most_slacks[row], slacks[row]);
        };
        FOR_SHARED(row, m) note(row);
        for_flips(args, selection, [&](int item) {
            if (thread() == 0) always_held[item >> 3] &= ~bit_of(item);
            share_entries(item, note);
            sync();
        });
    }

    LANE_FN int n_ranked_blocks() const { return int((args.n_ranked + BLOCK - 1) / BLOCK); }
    LANE_FN u64 whole(int block) const {
        return ~0ull >> larger<i64>(0, (block + 1) * i64(BLOCK) - args.n_ranked);
    }

    LANE_FN void find_tightest(const i64* room) {
        f64 least = m ? room[tightest] * args.shares[tightest] : 0;
        ROLLED for (int row = 0; row < m; ++row) {
            const f64 share = room[row] * args.shares[row];
            tightest = share < least ? row : tightest;
            least = smaller(least, share);
        }
    }

    // Those of a block's ranks in `word` whose items are not `taken` and fit in `room`.
    LANE_FN u64 fitting(int block, u64 word, const u8* taken, const i64* room) const {
        ROLLED for (int turn = tightest; turn < tightest + m; ++turn) {
            const int row = turn < m ? turn : turn - m;
            const T* weights = args.ranked_weights + (row * args.n_blocks + block) * BLOCK;
            const Vec<T> most = splat<T>(T(room[row]));
            word &= ~block_bits<T>([&](int k) { return load(weights + k) > most; });
            if (!word) return 0;
        }
        u64 kept = 0;
        share_out(word, [&](int position, int) {
            const int item = args.ranked_items[block * BLOCK + position];
            bool fits = !holds(taken, item);
            if (args.n_rules) {
                const i64 end = args.entry_starts[item + 1];
                ROLLED for (i64 k = args.entry_starts[item]; fits && k < end; ++k)
                    fits = args.entry_weights[k] <= room[m + args.entry_rules[k]];
            }
            kept |= u64(fits) << position;
        });
        return fold_threads(kept, [](u64 a, u64 b) { return a | b; });
    }

    // False if there are none.
    LANE_FN bool find_candidates() {
        sync();
        find_tightest(most_slacks);
        u64 any = 0;
        ROLLED for (int block = 0; block < n_ranked_blocks(); ++block) {
            const u64 word = fitting(block, whole(block), always_held, most_slacks);
            if (thread() == 0) candidates[block] = word;
            any |= word;
        }
        sync();
        return any;
    }

    // Once an item has made room, the candidates are no longer all that might fit.
    LANE_FN void fill(i64 selection) {
        find_tightest(slacks);
        bool has_more_room = false;
        for (bool goes_on = true; goes_on;) {
            goes_on = false;
            ROLLED for (int block = 0; block < n_ranked_blocks(); ++block) {
                u64 word = has_more_room ? whole(block) : candidates[block];
                while (word && (word = fitting(block, word, held, slacks))) {
                    const int position = lowest_bit(word);
                    const int item = args.ranked_items[block * BLOCK + position];
                    flip(item);
                    const i64 slot = args.slot_starts[lane] + n_added++;
                    if (thread() == 0 && slot < args.slot_starts[lane + 1])
                        args.added[slot] = selection << 32 | item;
                    if (args.makes_room[item]) {
                        has_more_room = goes_on = true;
                        word = whole(block);
                    }
                    word &= ~1ull << position;
                }
            }
        }
    }

    LANE_FN void back_to_base() {
        sync();  // all have finished with the filled selection
        copy_bytes(held, base(), int(args.n_bytes));
        FOR_SHARED(row, n_rows) slacks[row] = base_slacks[row];
        sync();
    }
};

}  // namespace finish

template <class T> LANE_FN void run_fill(const FillArgs<T>& args, i64 lane, Scratch scratch) {
    finish::Filler<T> filler(args, lane, scratch);
    const int count = int(args.counts[lane]);
    filler.weigh_base();
    ROLLED for (int k = 0; k < count; ++k) {
        filler.make_moves(filler.selection(k));
        filler.note_room(filler.selection(k));
        filler.make_moves(filler.selection(k));
    }
    const bool may_gain = filler.find_candidates();
    ROLLED for (int k = 0; may_gain && k < count; ++k) {
        const i64 selection = filler.selection(k), before = filler.n_added;
        filler.make_moves(selection);
        filler.fill(selection);
        if (filler.n_added > before) filler.back_to_base();
        else filler.make_moves(selection);
    }
    if (thread() == 0) args.n_added[lane] = filler.n_added;
}
