// Sets of items, corners or subsets. A warp takes a Word at a time, so that on a GPU each thread
// has one member, and no two warps write the same Word.
#pragma once
#include "team/warps.h"

// Splits a loop among the team's warps.
#define FOR_WARPS(i, count) ROLLED for (int i = warp(); i < (count); i += WARPS)

namespace proof {

constexpr int WORD_BITS = 8 * sizeof(Word);

LANE_FN Word bit(int k) { return Word(1) << u32(k) % WORD_BITS; }
LANE_FN Word first_bits(int count) {
    return count >= WORD_BITS ? ~Word(0) : count > 0 ? bit(count) - 1 : 0;
}

LANE_FN int sum_in_warp(int value) {
    return fold_threads(value, [](int a, int b) { return a + b; });
}

// The host sees whole u64s. The kernel reads and writes that memory as Words only.
struct Set {
    Word* words;
    int length;

    LANE_FN Set(const u64* memory, i64 size)
        : words((Word*)memory), length(int(size) * (64 / WORD_BITS)) {}

    LANE_FN Word& operator[](int w) const { return words[w]; }
    LANE_FN Word& word_of(int k) const { return words[u32(k) / WORD_BITS]; }
    LANE_FN bool has(int k) const { return word_of(k) >> u32(k) % WORD_BITS & 1; }

    LANE_FN int size() const {
        int count = 0;
        FOR_WARP(w, length) count += count_bits(words[w]);
        return sum_in_warp(count);
    }

    // Calls visit(k) for each member, each in one thread of the team.
    template <class Visit> LANE_FN void share(Visit visit) const {
        FOR_WARPS(w, length)
            share_word(words[w], [&](int position, int) { visit(w * WORD_BITS + position); });
    }

    // The same with visit(k, members before k). Returns the size.
    template <class Visit> LANE_FN int share_ranked(Visit visit) const {
        int before = 0;
        ROLLED for (int w = 0; w < length; before += count_bits(words[w++])) {
            if (w % WARPS != warp()) continue;
            share_word(words[w], [&](int position, int rank) {
                visit(w * WORD_BITS + position, before + rank);
            });
        }
        return before;
    }

    // Each Word becomes next(w), which one warp computes together. It may read the old one.
    template <class Next> LANE_FN void rewrite(Next next) const {
        sync();  // all have finished with the old set
        FOR_WARPS(w, length) {
            const Word word = next(w);
            sync_warp();
            if (thread_in_warp() == 0) words[w] = word;
        }
        sync();
    }

    template <class Test> LANE_FN void keep_where(Test test) const {
        rewrite([&](int w) {
            return bits_where(words[w], [&](int k) { return test(w * WORD_BITS + k); });
        });
    }
};

}  // namespace proof
