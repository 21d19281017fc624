// Writes selections out in full. Each lane has a run of the rows.
#pragma once
#include "finish/deltas.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct PackArgs {
    i64 n_bytes;
    i64 move_words;
    i64 n_members;
    i64 n_ends;
    const u8* bases;
    const i32* members;
    const i32* ends;
    const i32* base_numbers;
    const u64* moves;
    const i64* order;   // the selections, as the lanes take them
    const i64* firsts;  // each lane's, in `order`
    const i64* counts;
    u8* packed;         // from the first lane's first selection on
};

template <class T> LANE_FN void run_pack(const PackArgs<T>& args, i64 lane, Scratch) {
    const i64* own = args.order + args.firsts[lane];
    const int count = int(args.counts[lane]), n_bytes = int(args.n_bytes);
    u8* rows = args.packed + (args.firsts[lane] - args.firsts[0]) * args.n_bytes;
    ROLLED for (int k = 0; k < count; ++k) {
        const u8* base = args.bases + args.base_numbers[own[k]] * args.n_bytes;
        finish::copy_bytes(rows + k * args.n_bytes, base, n_bytes);
    }
    sync();  // the copies are visible to all
    FOR_SHARED(k, count) {
        u8* row = rows + k * args.n_bytes;
        finish::for_flips(args, own[k], [&](int item) { row[item >> 3] ^= finish::bit_of(item); });
    }
}
