#include "srhc_guard.h"

#include "srhc_drift.h"
#include "srhc_rate.h"

enum { COLUMNS = SRHC_PLAN_COLUMNS };

/* A miss of the stability rule that is too small to report, when nothing is known to mend it. */
#define NEGLIGIBLE ((real)1e-5)

/* The saturated regulator, run on the model. */
static void roll_out(const srhc_problem *problem, srhc_plan *plan) {
    real state[NF] = {0}, next[NF], move[NU];
    copy(NX, problem->deviation, state);
    for (int r = 0; r < SRHC_PLAN_ROWS; r += NU) {
        multiply(NU, NX, srhc_regulator, state, move);
        for (int i = 0; i < NU; i++) {
            real *row = plan->row[r + i];
            fill(COLUMNS, 0, row);
            row[0] = clamp(problem->rest[i] + move[i], -1, 1);
            move[i] = (row[0] - problem->rest[i]) * srhc_half_range[i];
        }
        multiply(NF, NF, srhc_A, state, next);
        multiply_add(NF, NU, srhc_B, move, next);
        copy(NF, next, state);
    }
}

/* How far lopsided features put the middle of a row's range from its mean. */
static real shift_of(const real *row) {
    real shift = 0;
#if SRHC_LOPSIDED
    for (int c = 1; c < COLUMNS; c++) {
        shift += row[c] * srhc_feature_middle[(c - 1) % SRHC_FEATURES];
    }
#else
    (void)row;
#endif
    return shift;
}

/* Euclidean projection onto the unit ball of the 1-norm. */
static void project_onto_ball(real *row) {
    real threshold = 0;
    /* Newton's method from below: each pass drops an entry or lands on the answer. */
    for (int pass = 0; pass < COLUMNS; pass++) {
        real sum = 0, count = 0;
        for (int c = 0; c < COLUMNS; c++) {
            if (real_abs(row[c]) >= threshold) {
                sum += real_abs(row[c]);
                count += 1;
            }
        }
        const real next = (sum - 1) / larger(count, 1);
        if (!(next > threshold)) {
            break;
        }
        threshold = next;
    }
    for (int c = 0; c < COLUMNS; c++) {
        row[c] -= clamp(row[c], -threshold, threshold);
    }
    /* A huge row loses the answer's digits to cancellation. */
    const real norm = sum_abs(COLUMNS, row);
    for (int c = 0; c < COLUMNS && norm > 1; c++) {
        row[c] /= norm;
    }
}

static void keep_bounds(srhc_plan *plan) {
    for (int r = 0; r < SRHC_PLAN_ROWS; r++) {
        real *row = plan->row[r];
        const real middle = row[0] + shift_of(row);
        /* The final clamp of each input takes care of an excess this small. */
        if (real_abs(middle) + sum_abs(COLUMNS - 1, row + 1) > 1 + 4 * REAL_EPSILON) {
            row[0] = middle;
            project_onto_ball(row);
            row[0] -= shift_of(row);
        }
    }
}

#if SRHC_RATE || SRHC_DRIFT
/* Moves the given share of the way to the plan with Theta = 0 that follows `eta` for `length`
 * rows and then holds. Every constraint that both ends keep is convex, so the result keeps it. */
static void blend(srhc_plan *plan, const real *eta, int length, real share) {
    for (int r = 0; r < SRHC_PLAN_ROWS; r++) {
        for (int c = 0; c < COLUMNS; c++) {
            plan->row[r][c] *= 1 - share;
        }
        plan->row[r][0] += share * eta[r < length ? r : length - NU + r % NU];
    }
}
#endif

#if SRHC_RATE
static void keep_rate(const srhc_problem *problem, srhc_plan *plan) {
    real worst = 1;
    for (int r = 0; r < SRHC_PLAN_ROWS; r++) {
        real step[COLUMNS];
        for (int c = 0; c < COLUMNS; c++) {
            const real before = r >= NU ? plan->row[r - NU][c] : c == 0 ? problem->last[r] : 0;
            step[c] = plan->row[r][c] - before;
        }
        step[0] += shift_of(step);
        worst = larger(worst, sum_abs(COLUMNS, step) / scaled_rate(r % NU));
    }
    blend(plan, problem->last, NU, 1 - 1 / worst);
}
#endif

#if SRHC_DRIFT
/* The least share of the safe plan that meets the rule. */
static real least_share(const srhc_problem *problem, const srhc_plan *plan, real excess,
                        real safe_excess) {
    real enough = excess / (excess - safe_excess);
#if SRHC_DRIFT == SRHC_CONE
    /* The cone's excess is convex, so that share suffices, and a smaller one may. */
    real too_little = 0;
    for (int k = 0; k < 30 && enough - too_little > (real)1e-7; k++) {
        const real share = (too_little + enough) / 2;
        srhc_plan trial = *plan;
        blend(&trial, problem->safe, APPLIED, share);
        if (srhc_drift_excess(problem, &trial) <= 0) {
            enough = share;
        } else {
            too_little = share;
        }
    }
#else
    (void)problem;
    (void)plan;
#endif
    return enough;
}

static srhc_status keep_drift(const srhc_problem *problem, srhc_plan *plan) {
    const real excess = srhc_drift_excess(problem, plan);
    if (excess <= 0) {
        return 0;
    }
    const real safe_excess = srhc_drift_safe_excess(problem);
    if (safe_excess <= 0) {
        blend(plan, problem->safe, APPLIED, least_share(problem, plan, excess, safe_excess));
        return 0;
    }
    if (safe_excess < excess) {
        blend(plan, problem->safe, APPLIED, 1);
    }
    return smaller(excess, safe_excess) > NEGLIGIBLE ? SRHC_DRIFT_UNMET : 0;
}
#endif

srhc_status srhc_guard(const srhc_problem *problem, srhc_plan *plan, srhc_status status) {
    real size = 0;
    for (int r = 0; r < SRHC_PLAN_ROWS && !(status & SRHC_SOLVER_FAILED); r++) {
        size += sum_abs(COLUMNS, plan->row[r]);
    }
    /* The margin keeps every sum below finite too. */
    if ((status & SRHC_SOLVER_FAILED) || !is_finite(4 * size)) {
        status = SRHC_SOLVER_FAILED;
        roll_out(problem, plan);
    }
    keep_bounds(plan);
#if SRHC_RATE
    keep_rate(problem, plan);
#endif
#if SRHC_DRIFT
    if (problem->drift_active) {
        status |= keep_drift(problem, plan);
    }
#endif
    return status;
}
