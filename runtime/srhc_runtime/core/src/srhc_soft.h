/* Bounds on the expected state (alpha) and input energy (beta) of a plan. */
#ifndef SRHC_SOFT_H
#define SRHC_SOFT_H

#include "srhc_solver.h"

#define SRHC_SOFT_RESOLUTION ((real)1e-6) /* of a solver, as a share of a constraint's terms */

/* Fills in the constraints, from the deviation and the rest. */
void srhc_soft_pose(srhc_problem *problem);

/* How large the terms of constraint k are near its boundary, at the budget posed. */
typedef struct {
    real square; /* the quadratic ones, at most 1 */
    real all;
} srhc_soft_scale;

srhc_soft_scale srhc_soft_scale_of(const srhc_problem *problem, int k);

/* Notes the values that a plan reaches. Returns SRHC_SOFT_RELAXED if one is beyond its bound. */
srhc_status srhc_soft_report(const srhc_problem *problem, const srhc_plan *plan,
                             srhc_plan_info *info);

/* Solves and guards, relaxing the bounds as little as it can if no plan meets them. Takes at
 * most SRHC_SOFT_BISECTIONS + 2 solves. */
srhc_status srhc_soft_solve(srhc_t *controller, srhc_problem *problem);

#endif
