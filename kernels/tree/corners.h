// The corners that are open at a node, and the points that a lane has found.
#pragma once
#include "tree/arguments.h"
#include "tree/sparse.h"

namespace tree {

constexpr int POOL_WORDS = 1 << 20;              // for the lists of all nodes on the stack
constexpr int LONGEST_LIST = 16 * TREE_CORNERS;  // past this, the host had better share them out

struct Corner {
    u64 origins;              // the given corners that stay open wherever this one does
    f64 gap;                  // under the latest prices
    i64 at[MOST_OBJECTIVES];  // only as many as there are objectives take up room
};

inline bool reaches(const i64* point, const i64* least, int o) {
    for (int j = 0; j < o; ++j)
        if (point[j] < least[j]) return false;
    return true;
}

// Lists lie one after another in a pool, and only the last may grow.
struct Corners {
    i64* words;
    const i64* pool_end;
    int o, count = 0;
    int n_raised = 0;       // the lane's points that this list has been raised above
    f64 widest = INFINITE;  // no gap is wider, since the latest prices

    Corner& operator[](int c) const { return *(Corner*)(words + c * (o + 2)); }
    bool has_room(int more) const { return words + (count + more) * (o + 2) <= pool_end; }

    Corner& append(const Corner& corner) {
        const i64* from = (const i64*)&corner;
        Corner& own = (*this)[count++];
        own.origins = corner.origins, own.gap = corner.gap;
        for (int j = 0; j < o; ++j) own.at[j] = from[2 + j];
        return own;
    }

    template <class Test> void keep_where(Test test) {
        const int before = count;
        count = 0;
        for (int c = 0; c < before; ++c)
            if (test((*this)[c])) append((*this)[c]);
    }

    // A new list after this one. There must be room for it.
    template <class Test> Corners those(Test test) const {
        Corners some{words + count * (o + 2), pool_end, o, 0, n_raised, widest};
        for (int c = 0; c < count; ++c)
            if (test((*this)[c])) some.append((*this)[c]);
        return some;
    }

    u64 origins() const {
        u64 all = 0;
        for (int c = 0; c < count; ++c) all |= (*this)[c].origins;
        return all;
    }

    int deepest() const {
        int best = 0;
        for (int c = 1; c < count; ++c) best = (*this)[c].gap > (*this)[best].gap ? c : best;
        return best;
    }

    // Each corner that the point reaches makes way for one in each objective. False, with no
    // change, if there is no room.
    bool raise_above(const i64* point, i64& work) {
        int n_reached = 0;
        for (int c = 0; c < count; ++c) n_reached += reaches(point, (*this)[c].at, o);
        work += 2 * count * (1 + n_reached * o);
        if (!n_reached) return true;
        if (!has_room(o * n_reached) || count + o * n_reached > LONGEST_LIST) return false;
        const int before = count;
        for (int c = 0; c < before; ++c) {
            if (!reaches(point, (*this)[c].at, o)) continue;
            for (int j = 0; j < o; ++j) append((*this)[c]).at[j] = point[j] + 1;
            (*this)[c].origins = 0;
        }
        for (int c = before; c < count; ++c) {
            Corner& own = (*this)[c];
            for (int other = 0; other < count && own.origins; ++other)
                if (other != c && (*this)[other].origins && reaches(own.at, (*this)[other].at, o))
                    (*this)[other].origins |= own.origins, own.origins = 0;
        }
        keep_where([](const Corner& corner) { return corner.origins != 0; });
        return true;
    }
};

}  // namespace tree
