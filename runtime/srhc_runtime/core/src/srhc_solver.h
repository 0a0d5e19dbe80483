/* What a solver back end is given and must supply. The guard checks whatever it returns. */
#ifndef SRHC_SOLVER_H
#define SRHC_SOLVER_H

#include "srhc_data.h"

/* One plan's optimisation. Inputs are scaled so that the bounds are -1 and 1. */
typedef struct {
    real deviation[NX]; /* the estimate less the resting state */
    real rest[NU];
    real last[NU];  /* the input applied before this plan */
    int warm;       /* the previous plan came from the solver too */
    int exhaustive; /* take every iteration allowed, to measure the worst case */

    int drift_active;
#if SRHC_DRIFT
    /* Half-space: normal' eta <= limit. The cone adds its curvature to that. */
    real normal[APPLIED];
    real limit;
    real direction[NZ]; /* z / |z| */
    real distance;      /* |z| */
    real safe[APPLIED]; /* an eta that, with Theta = 0, pushes inward as far as is known */
#endif

#if SRHC_SOFT
    /* Constraint k: its quadratic terms in eta - rest and Theta + gradient' (eta - rest) <= budget,
     * plus slope * relaxation when the solver seeks the least relaxation, not the least cost. */
    real soft_gradient[SRHC_SOFT][ROWS];
    real soft_budget[SRHC_SOFT];
    real soft_slope[SRHC_SOFT];
    real soft_offset[SRHC_SOFT]; /* the part of the value that no plan changes */
    int least_relaxation;
#endif
} srhc_problem;

/* Forgets every earlier solve. */
void srhc_solver_start(srhc_solver_state *solver);

/* Returns 0 or SRHC_SOLVER_INEXACT with all of `plan` written, its acausal gains zero, or
 * SRHC_SOLVER_FAILED. Adds the iterations taken, at most SRHC_MAX_ITERATIONS. */
srhc_status srhc_solver_run(srhc_solver_state *solver, const srhc_problem *problem, srhc_plan *plan,
                            uint32_t *iterations);

#endif
