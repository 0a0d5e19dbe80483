/* The stability rule: far from rest, each plan must push the marginal modes inward. */
#ifndef SRHC_DRIFT_H
#define SRHC_DRIFT_H

#include "srhc_solver.h"

/* Fills in the drift constraint and its safe plan, from the deviation, rest and last input.
 * Returns SRHC_DRIFT_UNMET if the estimate is too large to compute with. */
srhc_status srhc_drift_pose(srhc_problem *problem);

/* By how much a plan misses the rule, allowing for rounding: at most zero if it meets it. It is
 * convex in the plan. */
real srhc_drift_excess(const srhc_problem *problem, const srhc_plan *plan);

/* The same for the safe plan. Without a rate limit, that meets the rule by construction. */
real srhc_drift_safe_excess(const srhc_problem *problem);

/* Whether the marginal modes feel an input at all. */
int srhc_drift_feels(int input);

#endif
