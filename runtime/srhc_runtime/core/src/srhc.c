/* The public functions: one period is filter, plan if due, input. */
#include "srhc.h"

#include <stddef.h>

#include "srhc_filter.h"
#include "srhc_planner.h"
#include "srhc_policy.h"
#include "srhc_rest.h"
#include "srhc_solver.h"

void srhc_init(srhc_t *controller) {
    (void)srhc_reset(controller, NULL);
}

int srhc_reset(srhc_t *controller, const srhc_real *estimate) {
    const srhc_plan_info none = {0, 0, 0, 0, 0};
    if (estimate && !all_finite(NX, estimate)) {
        return -1;
    }
    srhc_filter_start(&controller->filter, estimate);
    srhc_rest_at_origin(&controller->rest);
    srhc_solver_start(&controller->solver);
    for (int r = 0; r < SRHC_PLAN_ROWS; r++) {
        fill(SRHC_PLAN_COLUMNS, 0, controller->plan.row[r]);
    }
    for (int i = 0; i < NU; i++) {
        controller->applied[i] = clamp(0, srhc_input_min[i], srhc_input_max[i]);
    }
    fill(NR, 0, controller->reference);
    fill(SRHC_PLAN_COLUMNS, 0, controller->features);
    controller->features[0] = 1;
    controller->info = none;
    controller->plan_status = 0;
    controller->phase = 0;
    controller->started = controller->has_reference = controller->exhaustive = 0;
    return 0;
}

static srhc_status observe(srhc_t *controller, const real *y) {
    /* Predicting now, not at the end of the last step, lets the caller correct the input. */
    if (controller->started) {
        srhc_filter_predict(&controller->filter, controller->applied);
    }
    controller->started = 1;
    return srhc_filter_correct(&controller->filter, y);
}

srhc_status srhc_step(srhc_t *controller, const srhc_real *y, srhc_real *u) {
    const srhc_status sensing = observe(controller, y);
    if (controller->phase == 0) {
        srhc_make_plan(controller);
    }
#if SRHC_PERIOD > 1
    if (controller->phase > 0) {
        srhc_policy_observe(controller, y);
    }
#endif
    srhc_policy_act(controller);
    controller->phase = controller->phase + 1 < SRHC_PERIOD ? controller->phase + 1 : 0;
    copy(NU, controller->applied, u);
    return sensing | controller->plan_status;
}

void srhc_hold(srhc_t *controller) {
    real lost[NY];
    fill(NY, (real)NAN, lost);
    (void)observe(controller, lost);
    controller->phase = 0;
}

void srhc_estimate(const srhc_t *controller, srhc_real *estimate) {
    copy(NX, controller->filter.estimate, estimate);
}

int srhc_set_applied_input(srhc_t *controller, const srhc_real *u) {
    if (!all_finite(NU, u)) {
        return -1;
    }
    copy(NU, u, controller->applied);
    return 0;
}

int srhc_set_reference(srhc_t *controller, const srhc_real *reference) {
    int changed = !controller->has_reference;
    for (int i = 0; i < NR; i++) {
        changed |= reference[i] != controller->reference[i];
    }
    if (!changed) {
        return 0;
    }
    if (srhc_rest_find(&controller->rest, reference, NULL)) {
        return -1;
    }
    copy(NR, reference, controller->reference);
    controller->has_reference = 1;
    controller->phase = 0;
    return 0;
}

srhc_plan_info srhc_last_plan(const srhc_t *controller) {
    return controller->info;
}
