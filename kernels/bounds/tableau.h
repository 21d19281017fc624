// A dual simplex for few rows and any number of items, whose steps flip many items at once.
//
// It maximises values . x where weights . x = capacities and every x is from 0 to 1. After the
// items comes one column for each row's spare room, so any basis is a valid start. Sums over
// columns are of whole numbers, so their order cannot matter. twin/tableau.py does the same.
#pragma once
#include "bounds/select.h"

// The host reads this declaration to pack and check the fields, each of which is 8 bytes.
template <class T> struct DiveArgs {
    i64 n_items;
    i64 first_spare;  // these two are multiples of BLOCK
    i64 n_columns;
    i64 n_objectives;
    i64 n_rows;
    const f64* profits;  // (objectives, columns), whole numbers; zero where an item is not free
    const f64* weights;  // (rows, columns), likewise
    const i64* capacities;
    const f64* scales;  // per row: a typical weight
    const f64* sizes;   // per column: its weights in those scales; zero where it is not free
    const f64* masses;  // per objective, then per row: the sum of all its numbers' sizes
    const f64* least_weights;  // added to a weighting, so that no objective is ignored
    const f64* perturbations;  // (columns + PERTURBATION_STARTS): near one, to break ties
    i64 most_pivots;

    const u64* keys;
    const f64* weightings;     // (lanes, objectives)
    const i64* first_basis;    // (lanes, rows)
    const f64* first_inverse;  // (lanes, rows, rows)
    const f64* largest;        // a dive decides the fractional items that are larger
    const i64* depths;         // but no more than so many
    const f64* follow_chances;  // the chance that a decision follows the guide
    const f64* branch_noises;  // from 0 to 1: the noise in the other decisions
    const u8* guides;          // (lanes, bytes), packed selections
    const f64* small_sizes;  // items under this size enter the core by cost for their size

    i64* status;  // these four are of the LP, before any decision
    f64* heights;
    i64* basis;
    f64* inverse;
    i64* pivots;
    i64* decided;
    f64* prices;
    u8* selections;
    i64* points;
    i64* slacks;
    i32* cores;  // (lanes, CORE)
    i64* core_sizes;
};

enum LpStatus { LP_SOLVED, LP_INFEASIBLE, LP_UNFINISHED };
enum Decision { UNDECIDED, LEFT_OUT, TAKEN };
constexpr int PERTURBATION_STARTS = 4096;  // each lane draws one, so that they break ties unlike
constexpr i64 WHOLE_EXCESS = 1ll << 38;  // shares of it are whole, and 2^24 of them fit 64 bits
constexpr f64 LP_TOLERANCE = 1e-9;  // in typical weights: above rounding errors, below any item
// The guess at a step only saves time. It falls slowly, since one too low costs a pass.
constexpr float FIRST_GUESS = 1e-3f, GUESS_FALL = 64;

template <class V> LANE_FN V magnitude(V value) { return larger(value, -value); }

template <class T> struct Tableau {
    const DiveArgs<T>& args;
    const int m, n_columns;
    Selector selector;
    f64* const reduced;
    f64* const alphas;  // one row of inverse . weights
    f64* const moves;   // 1 if a column is at 0 and may rise, -1 if it may fall, otherwise 0
    u8* const decisions;
    i32* const basis;
    i64* const residuals;  // the capacities, less the columns that rest at 1
    f64* const levels;    // of the basic columns
    f64* const inverse;
    f64* const per_row;   // for passing use
    float guess = FIRST_GUESS;  // of the next step, for each unit of the leaving column's size
    int pivots = 0;

    LANE_FN Tableau(const DiveArgs<T>& args, Scratch& scratch)
        : args(args), m(args.n_rows), n_columns(args.n_columns), selector(n_columns, scratch),
          reduced(scratch.take<f64>(3 * n_columns)), alphas(reduced + n_columns),
          moves(reduced + 2 * n_columns), decisions(scratch.take<u8>(n_columns)),
          basis(scratch.take<i32>(m)), residuals(scratch.take<i64>(m)),
          levels(scratch.take<f64>(m)), inverse(scratch.take<f64>(m * m)),
          per_row(scratch.take<f64>(m + args.n_objectives)) {}

    LANE_FN const f64* row(int l) const { return args.weights + i64(l) * n_columns; }

    // factors . rows, for the Vec of columns from `first` on.
    LANE_FN Vec<f64> weigh(const f64* factors, const f64* rows, int count, int first) const {
        Vec<f64> total = factors[0] * load(rows + first);
        ROLLED for (int l = 1; l < count; ++l)
            total += factors[l] * load(rows + i64(l) * n_columns + first);
        return total;
    }

    // The sum over the items of term(first), whose sums are whole numbers under 2^53.
    template <class Term> LANE_FN i64 exact_sum(Term term) {
        Vec<f64> sums = splat<f64>(0);
        FOR_VECS(f64, j, args.first_spare) sums += term(j);
        const f64 own = fold_elements<f64>(sums, [](auto a, auto b) { return a + b; });
        i64 total;
        selector.warps.before_warp(i64(own), total);
        return total;
    }

    LANE_FN i64 taken_sum(const f64* numbers) {
        return exact_sum(
            [&](int j) { return load(moves + j) < 0 ? load(numbers + j) : splat<f64>(0); });
    }

    // Goes on from the lane's basis, with every other column where its reduced value wants it.
    LANE_FN void start(i64 lane) {
        const int o = args.n_objectives;
        const f64* perturbations =
            args.perturbations + below(draw(args.keys[lane], 0), PERTURBATION_STARTS);
        FOR_SHARED(k, o) per_row[k] = args.weightings[lane * o + k] + args.least_weights[k];
        FOR_SHARED(r, m) basis[r] = i32(args.first_basis[lane * m + r]);
        FOR_SHARED(k, m * m) inverse[k] = args.first_inverse[lane * m * m + k];
        FOR_SHARED(j, n_columns) decisions[j] = UNDECIDED;
        sync();
        FOR_VECS(f64, j, n_columns)
            store(reduced + j, weigh(per_row, args.profits, o, j) * load(perturbations + j));
        sync();
        FOR_SHARED(l, m) {
            f64 price = 0;
            ROLLED for (int r = 0; r < m; ++r) price += reduced[basis[r]] * inverse[r * m + l];
            per_row[l] = price;
        }
        sync();
        FOR_VECS(f64, j, n_columns) {
            const Vec<f64> left = load(reduced + j) - weigh(per_row, args.weights, m, j);
            const Vec<f64> move = left > 0 ? splat<f64>(-1) : splat<f64>(1);
            store(reduced + j, left);
            store(moves + j, load(args.sizes + j) > 0 ? move : splat<f64>(0));
        }
        sync();
        FOR_SHARED(r, m) moves[basis[r]] = 0;
        sync();
        ROLLED for (int l = 0; l < m; ++l) {
            const int spare = args.first_spare + l;
            const i64 load = taken_sum(row(l)) + (moves[spare] < 0 ? i64(row(l)[spare]) : 0);
            if (thread() == 0) residuals[l] = args.capacities[l] - load;
        }
    }

    // How far a basic column is above its bounds, or below them if negative.
    LANE_FN f64 excess(int r) const {
        const int decision = decisions[basis[r]];
        const f64 lowest = decision == TAKEN, highest = decision != LEFT_OUT;
        return levels[r] - smaller(larger(levels[r], lowest), highest);
    }

    // Updates the levels, and returns the row with the steepest edge, or -1 at the optimum.
    LANE_FN int leaving_row() {
        sync();
        FOR_SHARED(r, m) {
            f64 level = 0, norm = 0;
            ROLLED for (int l = 0; l < m; ++l) {
                const f64 entry = inverse[r * m + l], scaled = entry * args.scales[l];
                level += entry * f64(residuals[l]);
                norm += scaled * scaled;
            }
            levels[r] = level;
            const f64 violation = magnitude(excess(r));
            const bool is_violated = violation * args.sizes[basis[r]] > LP_TOLERANCE;
            per_row[r] = is_violated ? violation * violation / norm : 0;
        }
        sync();
        int best = 0;
        ROLLED for (int r = 1; r < m; ++r) best = per_row[r] > per_row[best] ? r : best;
        return per_row[best] > 0 ? best : -1;
    }

    // The column that enters to end row r's violation, after the cheaper ones flip. -1 if none.
    LANE_FN int entering_column(int r, f64 violation) {
        const f64* factors = inverse + r * m;
        const f64 sign = violation > 0 ? 1 : -1;
        f64 tolerance = 0;
        ROLLED for (int l = 0; l < m; ++l)
            tolerance = larger(tolerance, magnitude(factors[l] * args.scales[l]) * LP_TOLERANCE);
        sync();  // all have finished with the last keys
        FOR_VECS(f64, j, n_columns) {
            const Vec<f64> alpha = weigh(factors, args.weights, m, j), move = load(moves + j);
            const Vec<f64> slope = alpha * move * sign;
            const Vec<f64> ratio = larger(-load(reduced + j) * move, splat<f64>(0)) / slope;
            store(alphas + j, alpha);
            store(selector.keys + j,
                  slope > tolerance * load(args.sizes + j) ? ratio : splat<f64>(NO_KEY));
        }
        const f64 rate = WHOLE_EXCESS / magnitude(violation);
        const int column = selector.find(
            [&](int j) { return i64(smaller<f64>(magnitude(alphas[j]) * rate, WHOLE_EXCESS)) + 1; },
            WHOLE_EXCESS, guess * args.sizes[basis[r]]);
        const f64 step = column < 0 ? 0 : selector.keys[column] / args.sizes[basis[r]];
        guess = float(smaller(larger<f64>(step, guess / GUESS_FALL) + 1e-18, 1e18));
        return column;
    }

    LANE_FN void pivot(int r, int entering, f64 violation) {
        const int leaving = basis[r], decision = decisions[leaving];
        const bool leaves_at_one = decision == UNDECIDED ? violation > 0 : decision == TAKEN;
        const int rise = moves[entering] < 0 ? -1 : 0;
        const f64 step = reduced[entering] / alphas[entering];
        i32* const flipped = selector.pool;
        sync();
        FOR_VECS(f64, j, n_columns)
            store(reduced + j, load(reduced + j) - step * load(alphas + j));
        FOR_SHARED(k, selector.n_members) flipped[k] = selector.members[k];
        const int n_flipped = selector.keep(
            selector.n_members, [&](int j) { return selector.precedes(j, entering); });
        sync();
        ROLLED for (int l = 0; l < m; ++l) {
            const f64* weights = row(l);
            i64 load = 0;
            FOR_SHARED(k, n_flipped) load += i64(weights[flipped[k]] * moves[flipped[k]]);
            if (thread() == 0)
                load += rise * i64(weights[entering]) + (leaves_at_one ? i64(weights[leaving]) : 0);
            if (load) add_to(residuals + l, -load);
        }
        FOR_SHARED(k, n_flipped) moves[flipped[k]] = -moves[flipped[k]];
        FOR_SHARED(i, m) {
            f64 entry = 0;
            ROLLED for (int l = 0; l < m; ++l) entry += inverse[i * m + l] * row(l)[entering];
            per_row[i] = entry;
        }
        sync();
        FOR_SHARED(l, m) inverse[r * m + l] /= per_row[r];
        ROLLED for (int i = 0; i < m; ++i)
            if (i != r) FOR_SHARED(l, m) inverse[i * m + l] -= per_row[i] * inverse[r * m + l];
        if (thread() == 0) {
            basis[r] = entering;
            reduced[entering] = moves[entering] = 0;
            moves[leaving] = decision != UNDECIDED ? 0 : leaves_at_one ? -1 : 1;
        }
        ++pivots;
    }

    LANE_FN LpStatus solve() {
        for (int r; (r = leaving_row()) >= 0;) {
            if (pivots >= args.most_pivots) return LP_UNFINISHED;
            const f64 violation = excess(r);
            const int entering = entering_column(r, violation);
            if (entering < 0) return LP_INFEASIBLE;
            pivot(r, entering, violation);
        }
        return LP_SOLVED;
    }

    // The item is basic, or else it has been decided the other way.
    LANE_FN void decide(int item, bool take) {
        bool is_basic = false;
        ROLLED for (int r = 0; r < m; ++r) is_basic |= basis[r] == item;
        sync();
        if (!is_basic) FOR_SHARED(l, m) residuals[l] -= (take ? 1 : -1) * i64(row(l)[item]);
        if (thread() == 0) decisions[item] = take ? TAKEN : LEFT_OUT;
    }

    LANE_FN void write_prices(f64* prices) const {
        sync();
        FOR_SHARED(l, m) {
            const int spare = args.first_spare + l;
            prices[l] = moves[spare] ? larger<f64>(-reduced[spare] / row(l)[spare], 0) : 0;
        }
        sync();
    }
};
