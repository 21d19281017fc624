// A selection as a base with some of the base's moves made. finish/deltas.py has the layout.
#pragma once
#include "team/common.h"

namespace finish {

// Selections are packed as `numpy.packbits` does it, with a byte's first item in its highest bit.
LANE_FN u8 bit_of(int item) { return u8(128 >> (item & 7)); }
LANE_FN bool holds(const u8* packed, int item) { return packed[item >> 3] & bit_of(item); }

LANE_FN void copy_bytes(u8* to, const u8* from, int count) {
    const int strips = count / STRIP<u8>, done = strips * STRIP<u8>;
    FOR_SHARED(k, strips) store_strip(to + k * STRIP<u8>, load_strip(from + k * STRIP<u8>));
    FOR_SHARED(k, count - done) to[done + k] = from[done + k];
}

// Calls visit(item) for each item that a selection's moves flip.
template <class Args, class Visit>
LANE_FN void for_flips(const Args& args, i64 selection, Visit visit) {
    const i64 base = args.base_numbers[selection];
    ROLLED for (int w = 0; w < args.move_words; ++w) {
        for (u64 word = args.moves[selection * args.move_words + w]; word; word &= word - 1) {
            int first = w * 64 + lowest_bit(word), end = first + 1;
            if (args.n_ends) {
                const i32* own = args.ends + base * args.n_ends + first;
                first = first ? own[-1] : 0;
                end = own[0];
            }
            ROLLED for (int k = first; k < end; ++k) visit(args.members[base * args.n_members + k]);
        }
    }
}

}  // namespace finish
