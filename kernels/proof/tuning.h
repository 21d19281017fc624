// The proof's tuned numbers. None can make an answer wrong. The twin reads them from here.
#pragma once

namespace proof {

// Bounding.
constexpr f64 NEARBY_GAP = 1.15;  // one set of prices serves corners up to so many times the gap
constexpr int FEW_ITEMS = 12;     // with so few free, it serves them all
constexpr int RESET_EVERY = 2000;  // pivots, before rounding errors pile up in the inverse
constexpr int LEAST_PIVOTS = 30, PIVOTS_PER_ROW = 3;  // an LP that takes more is likely cycling
constexpr int RESTART_ROOM = 2;  // a lane starts again only with this many times its work allowed

// Branching.
constexpr int UNEVEN_RATIO = 4;    // an item so many times the mean size dwarfs the rest
constexpr int UNEVEN_LIST = 1024;  // among uneven items, new prices do more than long lists

// Joining.
constexpr int PARTIAL_MOVES = 14;  // of a join that only looks for points: two lists of 128
constexpr int LEAST_PAIRING_WORK = 40000;  // any join may take this, which a partial one needs
constexpr int WORK_PER_SUBSET = 120;       // what pairing should take
constexpr int SHORT_LISTS = 4096;          // shorter ones may take as long to pair as these
constexpr int BACK_OFF = 4;  // after a join that failed, the next is planned so many times smaller
constexpr int TELLING_PART = 4;  // a join under this part of its allowed size says nothing of it
constexpr int FORECAST_PART = 8;  // of a join's work limit: before that, a forecast is too noisy

// The work of each step, in about nanoseconds on one core.
constexpr int POP_WORK = 500, POP_WORD_WORK = 20;  // for a node, and for each word of its items
constexpr int PIVOT_WORK = 200;                    // besides one for each entry of the inverse
constexpr int ITEM_WORK = 8, ENTRY_WORK = 3;  // to price an item, and for each non-zero in it
constexpr int OFFER_WORK = 20;                // to offer a point, besides comparing it
constexpr int GROUP_STEP_WORK = 25;           // for a step of a group's enumeration
constexpr int MOVE_ROW_WORK = 4;              // to price a group's move, for each dense row
constexpr int RANKING_WORK = 20;              // for a move, besides its comparisons
constexpr int COMPARISONS_PER_WORK = 16;      // those are vectorised
constexpr int STEP_WORK = 48;                 // to add a move at every level of a plan
constexpr int LISTING_WORK = 14;              // for a subset, and one more for each dense row
constexpr int REPEAT_WORK = 8;                // likewise, for one whose sums are listed already
constexpr int CHAIN_WORK = 2;                 // for each entry of a hash chain that is passed
constexpr int JOIN_WORK = 2000;               // to choose a grid
constexpr int SORTING_WORK = 20;              // to put a cheap subset into it
// These are in halves: for a line of the grid, a partner that fits, and one that is affordable.
constexpr int LINE_WORK = 32, PARTNER_WORK = 24, TARGET_WORK = 24;

}  // namespace proof
