/* A back end that returns anything that its contract allows, and always claims success. */
#include "srhc_solver.h"

static real uniform(srhc_solver_state *state) {
    state->seed = state->seed * 1664525u + 1013904223u;
    return (real)(state->seed >> 8) / (real)(1 << 23) - 1;
}

void srhc_solver_start(srhc_solver_state *state) {
    state->seed = 1;
}

srhc_status srhc_solver_run(srhc_solver_state *state, const srhc_problem *problem, srhc_plan *plan,
                            uint32_t *iterations) {
    const real sizes[] = {0, FLT_MIN, (real)0.1, (real)0.5, 1, 3, 1e4f, 1e17f, REAL_MAX / 400};
    const real junk[] = {NAN, INFINITY, -REAL_MAX};
    const real size = sizes[(int)((uniform(state) + 1) * (real)4.49)];
    const int at_corners = uniform(state) > (real)0.5;
    for (int r = 0; r < SRHC_PLAN_ROWS; r++) {
        for (int c = 0; c < SRHC_PLAN_COLUMNS; c++) {
            const real share = uniform(state), sign = share > 0 ? 1 : -1;
            const int causal = c <= r / NU * SRHC_FEATURES;
            plan->row[r][c] = causal ? size * (at_corners ? sign : share) : 0;
        }
    }
    if (uniform(state) > (real)0.8) {
        plan->row[SRHC_PLAN_ROWS - 1][0] = junk[state->seed % 3];
    }
    (void)problem;
    *iterations += 1;
    return 0;
}
