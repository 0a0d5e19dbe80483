#include "check.h"

static int set_reference(real r0, real r1) {
    const real reference[NR] = {r0, r1};
    return srhc_set_reference(&controller, reference);
}

static void start_at(real x0, real x1) {
    const real x[NX] = {x0, x1};
    CHECK(srhc_reset(&controller, x) == 0);
}

TEST(at_the_set_point_the_input_is_the_one_that_holds_it) {
    start_at(100, 1);
    CHECK(set_reference(100, 1) == 0);
    CHECK(step(100, 1) == 0);
    CHECK_NEAR(u[0], 0);
    CHECK_NEAR(u[1], 0.5);
    CHECK(!srhc_last_plan(&controller).drift_active);
}

TEST(the_stability_rule_pushes_towards_the_set_point) {
    script.plan = (srhc_plan){{{-1, 0, 0}, {0, 0, 0}, {-1, 0, 0}, {0, 0, 0}}};
    start_at(50, 0);
    set_reference(100, 0);
    step(50, 0);
    CHECK(srhc_last_plan(&controller).drift_active && u[0] > 1);
}

TEST(an_unreachable_set_point_gives_the_nearest_and_says_so) {
    const real wanted[] = {2, 1e6f, REAL_MAX};
    for (int k = 0; k < 3; k++) {
        start_at(5, 1.75);
        CHECK(set_reference(5, wanted[k]) == 0);
        script.plan = (srhc_plan){{{-0.5, 0, 0}, {0.875, 0, 0}, {-0.5, 0, 0}, {0.875, 0, 0}}};
        CHECK(step(5, 1.75) == SRHC_REFERENCE_LIMITED);
        CHECK_NEAR(script.asked.rest[1], 0.875);
        CHECK_NEAR(script.asked.deviation[0], 0);
        CHECK_NEAR(script.asked.deviation[1], 0);
    }
    set_reference(5, 1);
    CHECK(step(5, 1.75) == 0);
}

TEST(a_changed_set_point_cuts_the_plan_short) {
    step(0, 0);
    set_reference(1, 0);
    step(0, 0);
    CHECK_NEAR(u[0], 0.5);
}

TEST(a_repeated_set_point_does_not) {
    for (int k = 0; k < 4; k++) {
        set_reference(10, 0);
        step(0, 0);
    }
    CHECK(script.calls == 2);
}

TEST(a_set_point_that_is_not_finite_leaves_the_last_in_force) {
    set_reference(1, 0);
    CHECK(set_reference(LOST, 0) == -1 && set_reference(0, (real)INFINITY) == -1);
    CHECK(step(0, 0) == 0);
    CHECK_NEAR(u[0], 0.5);
}

TEST(a_reset_forgets_the_set_point) {
    set_reference(1, 5);
    CHECK(plan_at(0, 0) == 0);
    CHECK(u[0] == 0 && u[1] == 0);
}
