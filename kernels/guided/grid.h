// Subsets sorted into cells by their load on the two dearest constraints, so that those which
// would fill a given room lie in a few short runs.
#pragma once
#include "guided/subsets.h"

constexpr int CELLS_PER_SUBSET = 2;
constexpr int OVERHANG = 16;  // places after a column's end, which a strip may read

template <class T> struct Axis {
    T lowest, highest;
    int shift;

    LANE_FN i64 n_cells() const { return (i64(highest - lowest) >> shift) + 1; }
    LANE_FN int cell(T load) const { return int((load - lowest) >> shift); }
};

template <class T> struct Grid {
    Axis<T> along, across;  // the dearest constraint runs along a line of cells
    int line_length, stride;
    i32* starts;   // per cell, its first place; one more for the end
    i32* subsets;  // per place
    T* columns;    // per place: each overload, then the gap; `stride` apart

    LANE_FN Grid(const Core<T>& core, const Subsets<T>& list, Scratch& scratch)
        : stride(int(core.args.list_capacity) + OVERHANG) {
        starts = scratch.take<i32>(CELLS_PER_SUBSET * core.args.list_capacity + 2);
        subsets = scratch.take<i32>(stride);
        columns = scratch.take<T>(i64(core.m + 1) * stride);
        choose_cells(core, list);
        sort(core, list);
    }

    LANE_FN void choose_cells(const Core<T>& core, const Subsets<T>& list) {
        along = across = {0, 0, 0};  // the empty subset is always listed
        FOR_SHARED(subset, list.count) {
            const T* loads = list.rows + subset * core.row_length + core.o;
            along = {smaller(along.lowest, loads[0]), larger(along.highest, loads[0]), 0};
            across = {smaller(across.lowest, loads[1]), larger(across.highest, loads[1]), 0};
        }
        along = {-core.warps.max(-along.lowest), core.warps.max(along.highest), 0};
        across = {-core.warps.max(-across.lowest), core.warps.max(across.highest), 0};

        // Lines about half a window wide; then coarsen until the cells are few enough.
        const i64* windows = core.args.windows + core.lane * 2;
        const i64 most = CELLS_PER_SUBSET * list.count;
        while (windows[1] >> across.shift > 2 || across.n_cells() > most) ++across.shift;
        while (along.n_cells() > most / across.n_cells()) {
            const bool along_is_finer = windows[0] >> along.shift > 0 || across.n_cells() == 1 ||
                                        along.n_cells() > across.n_cells();
            ++(along_is_finer ? along : across).shift;
        }
        line_length = int(along.n_cells());
    }

    LANE_FN int cell_of(const T* loads) const {
        return across.cell(loads[1]) * line_length + along.cell(loads[0]);
    }

    // A counting sort. The order within a cell is arbitrary, and nothing depends on it.
    LANE_FN void sort(const Core<T>& core, const Subsets<T>& list) {
        const int n_cells = line_length * int(across.n_cells());
        const int row_length = core.row_length, m = core.m;
        const T* loads = list.rows + core.o;
        i32* ends = starts + 1;  // a cell's cursor moves on until it is the next cell's start
        sync();                  // all have finished with this scratch memory
        FOR_SHARED(cell, n_cells + 1) starts[cell] = 0;
        sync();
        FOR_SHARED(subset, list.count) claim(ends + cell_of(loads + subset * row_length));
        sync();
        int placed = 0;
        for (int first = 0; first < n_cells; first += THREADS) {
            const int cell = first + thread();
            int total;
            const int before = core.warps.before_thread(cell < n_cells ? ends[cell] : 0, total);
            if (cell < n_cells) ends[cell] = placed + before;
            placed += total;
        }
        sync();
        FOR_SHARED(subset, list.count) {
            const T* own = loads + subset * row_length;
            const int place = claim(ends + cell_of(own));
            subsets[place] = subset;
            ROLLED for (int l = 0; l <= m; ++l) columns[l * stride + place] = own[l];
        }
        sync();
    }
};
