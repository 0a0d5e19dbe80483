#include "check.h"

TEST(a_feasible_unconstrained_optimum_needs_no_solver) {
    CHECK(plan_at(1, -2) == 0);
    CHECK(script.calls == 0 && srhc_last_plan(&controller).solves == 0);
    CHECK_NEAR(u[0], -0.5);
    CHECK_NEAR(u[1], 0.5);
}

TEST(the_solver_runs_when_that_optimum_breaks_a_bound) {
    plan_at(2.125, 0);
    const srhc_plan_info info = srhc_last_plan(&controller);
    CHECK(info.solves == 1 && info.iterations == SCRIPTED_ITERATIONS && !info.drift_active);
    CHECK_NEAR(script.asked.deviation[0], 2.125);
    CHECK_NEAR(script.asked.rest[0], -0.5);
}

TEST(a_plan_is_made_once_a_period) {
    for (int k = 0; k < 6; k++) {
        step(12, 0);
        CHECK(script.calls == k / 2 + 1);
    }
}

TEST(between_plans_the_input_follows_the_saturated_residual) {
    plan_at(0, 0);
    step(1, 50); /* the residuals are half of these */
    CHECK_NEAR(u[0], -0.125);
    CHECK_NEAR(u[1], -0.25);
}

TEST(a_skipped_channel_feeds_nothing_back) {
    plan_at(0, 0);
    step(LOST, 1);
    CHECK_NEAR(u[0], 0);
    CHECK_NEAR(u[1], -0.125);
}

TEST(bits_about_a_plan_stay_set_until_the_next_plan) {
    script.status = SRHC_SOLVER_INEXACT;
    CHECK(plan_at(10, 0) == SRHC_SOLVER_INEXACT);
    script.status = 0;
    CHECK(step(10, LOST) == (SRHC_SOLVER_INEXACT | SRHC_MEASUREMENT_SKIPPED));
    CHECK(step(10, 0) == 0);
}

TEST(a_copy_of_a_controller_goes_on_as_the_original_does) {
    plan_at(1, 1);
    srhc_t twin = controller;
    const real y[NY] = {2, -1};
    real other[NU];
    step(y[0], y[1]);
    srhc_init(&controller);
    srhc_step(&twin, y, other);
    CHECK(other[0] == u[0] && other[1] == u[1]);
}

TEST(the_input_may_overwrite_the_measurement) {
    real signal[2] = {2, 4};
    srhc_step(&controller, signal, signal);
    CHECK_NEAR(signal[0], -0.5);
    CHECK_NEAR(signal[1], -0.5);
}

TEST(a_reset_clears_the_solver_and_the_place_in_the_period) {
    plan_at(10, 0);
    plan_at(10, 0);
    CHECK(script.calls == 2 && controller.solver.solves == 1 && !script.asked.warm);
}
