// Drops the finds that another of the lane's own beats. Most are such, and the host would
// otherwise have to copy and merge them all.
#pragma once
#include "guided/grid.h"

template <class T> struct Finds {
    const GuidedArgs<T>& args;
    const i64 lane;
    const int o, count, stride;
    T* const columns;  // per objective and find
    i32* const holes;
    u8* const is_kept;
    i32* const cursors;

    LANE_FN Finds(const Core<T>& core, int count, Scratch scratch)
        : args(core.args), lane(core.lane), o(core.o), count(count), stride(count + OVERHANG),
          columns(scratch.take<T>(o * (args.slots + OVERHANG))),
          holes(scratch.take<i32>(args.slots)), is_kept(scratch.take<u8>(args.slots)),
          cursors(scratch.take_near<i32>(2)) {}

    // Leaves the others in the first slots, and returns how many they are.
    LANE_FN int sieve(Warps warps) const {
        sync();  // all have finished with this scratch memory
        FOR_SHARED(k, 2) cursors[k] = 0;
        FOR_SHARED(k, count) ROLLED for (int j = 0; j < o; ++j)
            columns[j * stride + k] = args.found_points[slot(k) * o + j];
        sync();
        int own = 0;
        FOR_SHARED(k, count) own += is_kept[k] = !is_beaten(k);
        const int n_kept = int(warps.sum(own));
        sync();
        FOR_SHARED(k, n_kept) if (!is_kept[k]) holes[claim(cursors)] = k;
        sync();
        FOR_SHARED(k, count - n_kept)
            if (is_kept[n_kept + k]) move(slot(n_kept + k), slot(holes[claim(cursors + 1)]));
        return n_kept;
    }

private:
    LANE_FN i64 slot(int k) const { return k * args.n_lanes + lane; }

    // Of equal points the one with the first stamp stays. Neighbours are the likeliest to beat it.
    LANE_FN bool is_beaten(int k) const {
        const int home = k - k % STRIP<T>;
        int first = home;
        do {
            auto falls_short = load_strip(columns + first) < columns[k];
            ROLLED for (int j = 1; j < o; ++j)
                falls_short |= load_strip(columns + j * stride + first) < columns[j * stride + k];
            u32 rivals = ~strip_bits(falls_short) & ((1u << smaller(count - first, STRIP<T>)) - 1);
            for (; rivals; rivals &= rivals - 1)
                if (comes_before(first + lowest_bit(rivals), k)) return true;
            first = first + STRIP<T> < count ? first + STRIP<T> : 0;
        } while (first != home);
        return false;
    }

    LANE_FN bool comes_before(int rival, int k) const {
        ROLLED for (int j = 0; j < o; ++j)
            if (columns[j * stride + rival] > columns[j * stride + k]) return true;
        return args.found_stamps[slot(rival)] < args.found_stamps[slot(k)];
    }

    LANE_FN void move(i64 from, i64 to) const {
        args.found_stamps[to] = args.found_stamps[from];
        ROLLED for (int j = 0; j < o; ++j)
            args.found_points[to * o + j] = args.found_points[from * o + j];
        ROLLED for (int w = 0; w < RECORD_WORDS; ++w)
            args.found_records[to * RECORD_WORDS + w] = args.found_records[from * RECORD_WORDS + w];
    }
};
