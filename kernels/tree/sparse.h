// Sparse matrices and vectors, and a heap. A tree lane is one thread: it never runs on a GPU.
#pragma once
#include "team/common.h"

namespace tree {

constexpr f64 INFINITE = 1e300;
constexpr f64 EPSILON = 2.3e-16;  // a little more than that of a double
constexpr f64 WORN_OUT = 1e40;    // only a simplex that has broken down has such a price or step
constexpr int DENSE_LINE = 8;     // it has at least one in so many of a vector's places

inline f64 magnitude(f64 value) { return __builtin_fabs(value); }

template <class T> void fill(T* first, i64 count, T value) {
    for (i64 k = 0; k < count; ++k) first[k] = value;
}

inline bool has_bit(const u64* words, int k) { return words[k >> 6] >> (k & 63) & 1; }
inline void set_bit(u64* words, int k) { words[k >> 6] |= 1ull << (k & 63); }
inline void clear_bit(u64* words, int k) { words[k >> 6] &= ~(1ull << (k & 63)); }

inline void mark_all(u64* words, int count) {
    fill(words, count / 64, ~0ull), words[count / 64] = (1ull << count % 64) - 1;
}

// Lines of entries: rows or columns. It is written a line at a time.
struct Matrix {
    i32* starts;
    i32* indices;
    f64* values;
    int n_lines = 0, size = 0;

    static Matrix with_room(Scratch& scratch, i64 lines, i64 entries) {
        return {scratch.take<i32>(lines + 2), scratch.take<i32>(entries),
                scratch.take<f64>(entries)};
    }

    void clear() { starts[0] = n_lines = size = 0; }
    void append(int index, f64 value) { indices[size] = index, values[size++] = value; }
    void end_line() { starts[++n_lines] = size; }
    int length(int line) const { return starts[line + 1] - starts[line]; }

    template <class Visit> LANE_FN void each(int line, Visit visit) const {
        for (int k = starts[line], end = starts[line + 1]; k < end; ++k)
            visit(indices[k], values[k]);
    }

    // In four sums, which need not wait for each other.
    LANE_FN f64 dot(int k, int end, const f64* dense) const {
        f64 sums[4] = {};
        for (; k + 4 <= end; k += 4) {
            UNROLL
            for (int part = 0; part < 4; ++part)
                sums[part] += values[k + part] * dense[indices[k + part]];
        }
        for (; k < end; ++k) sums[0] += values[k] * dense[indices[k]];
        return (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }

    void transpose(const Matrix& other, int width) {
        n_lines = width, size = other.size;
        fill(starts, width + 2, 0);
        for (int k = 0; k < size; ++k) ++starts[other.indices[k] + 2];
        for (int line = 0; line < width; ++line) starts[line + 2] += starts[line + 1];
        for (int line = 0; line < other.n_lines; ++line)
            other.each(line, [&](int index, f64 value) {
                const int k = starts[index + 1]++;
                indices[k] = line, values[k] = value;
            });
    }
};

// Dense values with a bit for each that may not be zero. Bits come out in order, so a triangular
// solve needs no depth-first search to skip the zeros.
struct Vector {
    f64* const at;
    u64* const marks;
    const int size, n_words;

    Vector(Scratch& scratch, int size)
        : at(scratch.take<f64>(size / 64 * 64 + 64)), marks(scratch.take<u64>(size / 64 + 1)),
          size(size), n_words(size / 64 + 1) {}

    void reset() const { fill(at, 64 * i64(n_words), 0.0), fill(marks, n_words, 0ull); }
    LANE_FN void add(int k, f64 value) const { at[k] += value, set_bit(marks, k); }

    // Entries `first` to `end` of a matrix, times `multiple`. Many are quicker to mark all at once.
    LANE_FN void add(const Matrix& matrix, int first, int end, f64 multiple) const {
        const i32* indices = matrix.indices;
        const f64* values = matrix.values;
        if (DENSE_LINE * (end - first) < size) {
            for (int k = first; k < end; ++k) add(indices[k], multiple * values[k]);
            return;
        }
        mark_all(marks, size);
        for (int k = first; k < end; ++k) at[indices[k]] += multiple * values[k];
    }

    LANE_FN void add_line(const Matrix& matrix, int line, f64 multiple) const {
        add(matrix, matrix.starts[line], matrix.starts[line + 1], multiple);
    }

    // `visit` may add to the places that are still to come.
    template <class Visit> LANE_FN void ascending(Visit visit) const {
        for (int w = 0; w < n_words; ++w)
            for (u64 ahead = ~0ull, rest; (rest = marks[w] & ahead);) {
                ahead = ~1ull << lowest_bit(rest);
                visit(64 * w + lowest_bit(rest));
            }
    }

    template <class Visit> LANE_FN void descending(Visit visit) const {
        for (int w = n_words - 1; w >= 0; --w)
            for (u64 ahead = ~0ull, rest; (rest = marks[w] & ahead);) {
                const int bit = 63 - __builtin_clzll(rest);
                ahead = (1ull << bit) - 1;
                visit(64 * w + bit);
            }
    }

    template <class Visit> LANE_FN void each(Visit visit) const {
        for (int w = 0; w < n_words; ++w) {
            if (marks[w] == ~0ull) {
                for (int k = 64 * w; k < 64 * w + 64; ++k) visit(k, at[k]);
                continue;
            }
            for (u64 rest = marks[w]; rest; rest &= rest - 1) {
                const int k = 64 * w + lowest_bit(rest);
                visit(k, at[k]);
            }
        }
    }

    // The same, but it leaves zeros behind.
    template <class Visit> LANE_FN void drain(Visit visit) const {
        each([&](int k, f64 value) { at[k] = 0, visit(k, value); });
        fill(marks, n_words, 0ull);
    }

    void clear() const {
        drain([](int, f64) {});
    }
};

// Gives the least key first. Most uses want only the first few, so nothing is sorted.
struct Heap {
    struct Entry {
        f64 key;
        int index;
    };
    Entry* const entries;
    int size = 0;

    Heap(Scratch& scratch, int room) : entries(scratch.take<Entry>(room)) {}

    LANE_FN void append(f64 key, int index) { entries[size++] = {key, index}; }
    void arrange() {
        for (int k = size / 2 - 1; k >= 0; --k) sink(k, entries[k]);
    }

    // What is popped stays behind the heap, the latest first.
    Entry pop() {
        const Entry least = entries[0];
        --size;
        sink(0, entries[size]);
        return entries[size] = least;
    }

private:
    void sink(int k, const Entry entry) const {
        for (int child; (child = 2 * k + 1) < size; k = child) {
            child += child + 1 < size && entries[child + 1].key < entries[child].key;
            if (entries[child].key >= entry.key) break;
            entries[k] = entries[child];
        }
        entries[k] = entry;
    }
};

}  // namespace tree
