/* The QOCOGEN back end, an interior-point method for the plans that are cone programs. */
#include "srhc_cvxpygen.h"

#if SRHC_DRIFT == SRHC_HALF_SPACE
static void set_drift(const srhc_problem *problem) {
    for (int r = 0; r < APPLIED; r++) {
        SRHC_SET_DRIFT_NORMAL(r, problem->drift_active ? problem->normal[r] : 0);
    }
    SRHC_SET_DRIFT_LIMIT(0, problem->drift_active ? problem->limit : 1);
}
#elif SRHC_DRIFT == SRHC_CONE
/* With w = reach (eta - rest) and t the fall required plus the scatter of Theta, the cone is
 * |w across z|^2 / 2|z| <= (-t - w along z) (1 + (w along z - t) / 2|z|). */
static void set_drift(const srhc_problem *problem) {
    const int active = problem->drift_active;
    const real nearness = active ? 1 / (2 * problem->distance) : 0, root = real_sqrt(nearness);
    real across_rest[NZ] = {0};
    for (int r = 0; r < APPLIED; r++) {
        const real normal = active ? problem->normal[r] : 0;
        SRHC_SET_DRIFT_NORMAL(r, normal);
        SRHC_SET_CONE_ALONG(r, nearness * normal);
        for (int i = 0; i < NZ; i++) {
            const real across =
                active ? root * (srhc_reach[r * NZ + i] - problem->direction[i] * normal) : 0;
            SRHC_SET_CONE_ACROSS(r * NZ + i, across);
            across_rest[i] += across * problem->rest[r % NU];
        }
    }
    for (int i = 0; i < NZ; i++) {
        SRHC_SET_CONE_ACROSS_REST(i, across_rest[i]);
    }
    /* When the rule is off, its limit lies beyond any scatter that the bounds allow. */
    SRHC_SET_DRIFT_LIMIT(0, active ? problem->limit : 1 + 2 * real_sqrt(NZ * APPLIED));
    SRHC_SET_CONE_BASE(0, active ? 1 - nearness * (problem->limit + 2 * SRHC_PUSH) : 1);
#if SRHC_PERIOD > 1
    SRHC_SET_CONE_NEARNESS(0, nearness);
#endif
}
#endif

#if SRHC_SOFT
static void set_soft(const srhc_problem *problem) {
    SRHC_SET_COST_WEIGHT(0, problem->least_relaxation ? 0 : 1);
    for (int k = 0; k < SRHC_SOFT; k++) {
        for (int r = 0; r < ROWS; r++) {
            SRHC_SET_SOFT_GRADIENT(k * ROWS + r, problem->soft_gradient[k][r]);
        }
        SRHC_SET_SOFT_BUDGET(k, problem->soft_budget[k]);
        SRHC_SET_SOFT_SLOPE(k, problem->least_relaxation ? problem->soft_slope[k] : 0);
    }
}
#endif

void srhc_solver_start(srhc_solver_state *state) {
    state->unused = 0;
}

srhc_status srhc_solver_run(srhc_solver_state *state, const srhc_problem *problem,
                            srhc_plan *plan, uint32_t *iterations) {
    Workspace *work = &qoco_custom_workspace;
    (void)state;
    if (!claim_scratch()) {
        return SRHC_SOLVER_FAILED;
    }
#if SRHC_SOFT
    set_soft(problem);
    set_cost_and_rate(problem, problem->least_relaxation ? 0 : 1);
#else
    set_cost_and_rate(problem, 1);
#endif
#if SRHC_DRIFT
    set_drift(problem);
#endif
    cpg_set_solver_default_settings(); /* they start at zero */
    work->settings.max_iters = SRHC_MAX_ITERATIONS + 1; /* its count starts at one */
    work->settings.abstol = SRHC_ABSOLUTE_TOLERANCE;
    work->settings.reltol = SRHC_RELATIVE_TOLERANCE;
    work->sol.iters = 0;
    cpg_solve();

    *iterations += (uint32_t)work->sol.iters;
    /* At the iteration cap the solution is stale, so the plan is read from the iterate. */
    unpack_plan(work->x + (CPG_Prim.plan - work->sol.x), plan);
    const srhc_status status = work->sol.status == QOCO_CUSTOM_SOLVED            ? 0
                               : work->sol.status == QOCO_CUSTOM_NUMERICAL_ERROR ? SRHC_SOLVER_FAILED
                                                                                 : SRHC_SOLVER_INEXACT;
    release_scratch();
    return status;
}
