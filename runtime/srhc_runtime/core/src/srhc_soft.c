#include "srhc_soft.h"

#include "srhc_guard.h"

#define SOLVER_ERROR ((real)1e-5) /* in units of a constraint's size */

static real largest_move(const srhc_problem *problem) {
    real largest = 0;
    for (int i = 0; i < NU; i++) {
        largest = larger(largest, (1 + real_abs(problem->rest[i])) * srhc_half_range[i]);
    }
    return largest;
}

void srhc_soft_pose(srhc_problem *problem) {
    const real *x = problem->deviation, move = largest_move(problem);
    real rest[ROWS], steepest = 0;
    for (int r = 0; r < ROWS; r++) {
        rest[r] = problem->rest[r % NU];
    }
    for (int k = 0; k < SRHC_SOFT; k++) {
        real pull[ROWS], held[ROWS], weighted[NX];
        copy(ROWS, &srhc_soft_f[k * ROWS], pull);
        multiply_add(ROWS, NX, &srhc_soft_F[k * ROWS * NX], x, pull);
        multiply(ROWS, ROWS, &srhc_soft_M[k * ROWS * ROWS], rest, held);
        multiply(NX, NX, &srhc_soft_H[k * NX * NX], x, weighted);
        for (int r = 0; r < ROWS; r++) {
            problem->soft_gradient[k][r] = 2 * (pull[r] - held[r]);
        }
        const real square = dot(NX, x, weighted) + srhc_soft_noise[k];
        const real linear = dot(NX, &srhc_soft_g[k * NX], x);
        problem->soft_offset[k] =
            square + linear + dot(ROWS, rest, held) - 2 * dot(ROWS, rest, pull);
        problem->soft_budget[k] = srhc_soft_bound[k] - problem->soft_offset[k];

        /* Bounds relax along the line to (alpha*, beta*), which every plan meets. */
        const real certain = srhc_soft_spread[k] * square + linear +
                             (srhc_soft_square[k] * move + srhc_soft_linear[k]) * move;
        problem->soft_slope[k] = larger(certain - srhc_soft_bound[k], 0);
        steepest = larger(steepest, problem->soft_slope[k]);
    }
    for (int k = 0; k < SRHC_SOFT && steepest > 0; k++) {
        problem->soft_slope[k] /= steepest;
    }
    problem->least_relaxation = 0;
}

static real value_of(const srhc_problem *problem, const srhc_plan *plan, int k) {
    const real *M = &srhc_soft_M[k * ROWS * ROWS];
    real value = problem->soft_offset[k];
    for (int r = 0; r < ROWS; r++) {
        const real *row = plan->row[r];
        real mixed[SRHC_PLAN_COLUMNS] = {0};
        for (int s = 0; s < ROWS; s++) {
            multiply_add(SRHC_PLAN_COLUMNS, 1, plan->row[s], &M[r * ROWS + s], mixed);
        }
        value += row[0] * (mixed[0] + problem->soft_gradient[k][r]);
        value += 2 * dot(SRHC_PLAN_COLUMNS, row, &srhc_soft_G[(k * ROWS + r) * SRHC_PLAN_COLUMNS]);
        for (int c = 1; c < SRHC_PLAN_COLUMNS; c += SRHC_FEATURES) {
            real spread[SRHC_FEATURES];
            multiply(SRHC_FEATURES, SRHC_FEATURES, srhc_feature_covariance, &mixed[c], spread);
            value += dot(SRHC_FEATURES, &row[c], spread);
        }
    }
    return value;
}

srhc_status srhc_soft_report(const srhc_problem *problem, const srhc_plan *plan,
                             srhc_plan_info *info) {
    srhc_status status = 0;
    for (int k = 0; k < SRHC_SOFT; k++) {
        const real value = value_of(problem, plan, k);
        *(k == 0 && SRHC_SOFT_STATE ? &info->alpha : &info->beta) = value * srhc_soft_size[k];
        status |= value <= srhc_soft_bound[k] + SOLVER_ERROR ? 0 : SRHC_SOFT_RELAXED;
    }
    return status;
}

/* How far along the line the bounds must move to admit a plan. */
static real relaxation_of(const srhc_problem *problem, const srhc_plan *plan) {
    real relaxation = 0;
    for (int k = 0; k < SRHC_SOFT; k++) {
        const real excess = value_of(problem, plan, k) - srhc_soft_bound[k];
        if (excess > SOLVER_ERROR && problem->soft_slope[k] > 0) {
            relaxation = larger(relaxation, excess / problem->soft_slope[k]);
        }
    }
    return relaxation;
}

static real tolerance_on_line(const srhc_problem *problem) {
    real tolerance = REAL_MAX;
    for (int k = 0; k < SRHC_SOFT; k++) {
        if (problem->soft_slope[k] > 0) {
            tolerance = smaller(tolerance, srhc_soft_tolerance[k] / problem->soft_slope[k]);
        }
    }
    return tolerance;
}

static srhc_status attempt(srhc_t *controller, srhc_problem *problem, real relaxation,
                           srhc_plan *plan) {
    for (int k = 0; k < SRHC_SOFT; k++) {
        problem->soft_budget[k] =
            srhc_soft_bound[k] + relaxation * problem->soft_slope[k] - problem->soft_offset[k];
    }
    controller->info.solves++;
    return srhc_guard(
        problem, plan,
        srhc_solver_run(&controller->solver, problem, plan, &controller->info.iterations));
}

srhc_status srhc_soft_solve(srhc_t *controller, srhc_problem *problem) {
    const srhc_status unsolved = SRHC_SOLVER_INEXACT | SRHC_SOLVER_FAILED;
    srhc_status status = attempt(controller, problem, 0, &controller->plan);
    if (!(status & unsolved)) {
        return status;
    }

    /* The least relaxation lies in [low, high]. One convex program usually closes that bracket. */
    srhc_plan trial;
    real low = 0, high = relaxation_of(problem, &controller->plan);
    problem->least_relaxation = 1;
    const srhc_status least = attempt(controller, problem, 0, &trial);
    problem->least_relaxation = 0;
    const real reached = relaxation_of(problem, &trial);
    if (!(least & unsolved) || reached < high) {
        controller->plan = trial;
        status = least & unsolved ? least : least | SRHC_SOLVER_INEXACT; /* cost not yet seen to */
        high = reached;
        low = least & unsolved ? 0 : high;
    }

    /* The least relaxation leaves no interior, so the cost is minimised just beyond it. */
    const real tolerance = tolerance_on_line(problem);
    high = larger(high, low + (real)0.9 * tolerance);
    for (int k = 0; k < SRHC_SOFT_BISECTIONS; k++) {
        const real middle = (low + high) / 2;
        const srhc_status outcome = attempt(controller, problem, middle, &trial);
        if (outcome & unsolved) {
            low = middle;
        } else {
            controller->plan = trial;
            status = outcome;
            high = middle;
        }
        if (high - low <= tolerance / 2) {
            return status;
        }
    }
    return status & unsolved ? status : status | SRHC_SOLVER_INEXACT;
}
