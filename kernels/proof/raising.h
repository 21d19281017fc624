// Raises a lane's beaten corners above the points that it found, so that it can go on without the
// host. Otherwise the last points of a pass would each take a launch. twin/raising.py is its twin.
#pragma once
#include "proof/corners.h"

namespace proof {

template <class T> struct Raiser {
    Corners<T>& corners;
    const int o;
    i32* const origins;  // per corner: a given one that is at or under it
    i64* const raised;   // (NODE_CORNERS, objectives)
    i32* const raised_origins;
    u8* const is_needed;
    i32* const summary;

    LANE_FN Raiser(Corners<T>& corners, Scratch& scratch)
        : corners(corners), o(corners.o), origins(scratch.take<i32>(NODE_CORNERS)),
          raised(scratch.take<i64>(NODE_CORNERS * o)),
          raised_origins(scratch.take<i32>(NODE_CORNERS)),
          is_needed(scratch.take<u8>(NODE_CORNERS)), summary(scratch.take<i32>(2)) {}

    LANE_FN void load() const { FOR_SHARED(c, corners.count) origins[c] = c; }

    // The lane's corners become those above `stale`. False, with no change, if they are too many.
    PHASE_FN bool raise(Set stale) {
        const int n_stale = stale.share_ranked([&](int c, int rank) {
            copy(corners.points + c * o, rank);
            raised_origins[rank] = origins[c];
        });
        alone([&] {
            summary[0] = n_stale, summary[1] = 0;
            ROLLED for (int k = 0; k < corners.n_found && summary[0]; ++k)
                summary[0] = raise_above(corners.found + k * o, summary[0]);
        });
        const int count = summary[0];
        corners.node.work.serial(o * summary[1]);
        if (!count) return false;
        FOR_SHARED(c, count) origins[c] = raised_origins[c];
        corners.start_over(count, [&](int c) { return raised + c * o; });
        return true;
    }

    // The host knows only the given corners. All that is above one is then open at that node.
    PHASE_FN void in_given_terms(Set mask) const {
        const Set given = corners.open;
        alone([&] {
            ROLLED for (int w = 0; w < mask.length; ++w) given[w] = 0;
            ROLLED for (int c = 0; c < corners.count; ++c)
                if (mask.has(c)) given.word_of(origins[c]) |= bit(origins[c]);
            ROLLED for (int w = 0; w < mask.length; ++w) mask[w] = given[w];
        });
    }

private:
    LANE_FN void copy(const i64* corner, int place) const {
        ROLLED for (int j = 0; j < o; ++j) raised[place * o + j] = corner[j];
    }

    // By one thread. Each corner that the point reaches makes way for one in each objective.
    // Returns how many there are then, or 0 if there is no room.
    LANE_FN int raise_above(const i64* point, int count) const {
        int end = count;
        summary[1] += count;
        ROLLED for (int c = 0; c < count; ++c) {
            if ((is_needed[c] = !corners.reaches(point, raised + c * o))) continue;
            if (end + o > NODE_CORNERS) return 0;
            ROLLED for (int j = 0; j < o; ++j, ++end) {
                copy(raised + c * o, end);
                raised[end * o + j] = point[j] + 1;
                raised_origins[end] = raised_origins[c];
                is_needed[end] = true;
            }
        }
        if (end == count) return count;
        summary[1] += (end - count) * end;
        // The host hands a given corner's fate on to its children, so no other may stand in for it.
        ROLLED for (int c = end - 1; c >= count; --c)
            ROLLED for (int other = 0; other < end && is_needed[c]; ++other)
                if (other != c && is_needed[other] && raised_origins[other] == raised_origins[c])
                    is_needed[c] = !corners.reaches(raised + c * o, raised + other * o);
        int kept = 0;
        ROLLED for (int c = 0; c < end; ++c) {
            if (!is_needed[c]) continue;
            copy(raised + c * o, kept);
            raised_origins[kept++] = raised_origins[c];
        }
        return kept;
    }
};

}  // namespace proof
