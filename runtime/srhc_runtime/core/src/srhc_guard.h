/* The guard: the guarantees rest on this file, never on the solver. */
#ifndef SRHC_GUARD_H
#define SRHC_GUARD_H

#include "srhc_solver.h"

/* Turns whatever a solver left in `plan` into a plan that keeps the bounds, the rate limit and
 * the stability rule, in that order of precedence. Takes the solver's status and returns the
 * plan's. */
srhc_status srhc_guard(const srhc_problem *problem, srhc_plan *plan, srhc_status status);

#endif
