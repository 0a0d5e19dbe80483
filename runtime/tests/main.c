/* Runs the test that is named on the command line. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

#define LISTED(name) TEST(name);
#include "test_list.h"
#undef LISTED

static const struct {
    const char *name;
    void (*run)(void);
} tests[] = {
#define LISTED(name) {#name, name},
#include "test_list.h"
};

srhc_t controller;
real u[NU];

void check(int holds, const char *text, const char *file, int line) {
    if (!holds) {
        printf("%s:%d: failed: %s\n", file, line, text);
        exit(1);
    }
}

void check_near(double value, double expected, const char *text, const char *file, int line) {
    if (!(fabs(value - expected) <= ROUNDING * (1 + fabs(expected)))) {
        printf("%s:%d: %s is %.17g, not %.17g\n", file, line, text, value, expected);
        exit(1);
    }
}

srhc_status step(real y0, real y1) {
    const real y[NY] = {y0, y1};
    return srhc_step(&controller, y, u);
}

srhc_status plan_at(real x0, real x1) {
    const real x[NX] = {x0, x1};
    CHECK(srhc_reset(&controller, x) == 0);
    return step(x0, x1);
}

real estimate(int state) {
    real x[NX];
    srhc_estimate(&controller, x);
    return x[state];
}

int main(int count, char **arguments) {
    for (size_t i = 0; count == 2 && i < sizeof tests / sizeof *tests; i++) {
        if (strcmp(arguments[1], tests[i].name) == 0) {
            memset(&controller, 0xff, sizeof controller); /* srhc_init may not rely on zeros */
            srhc_init(&controller);
            tests[i].run();
            return 0;
        }
    }
    printf("usage: %s TEST\n", arguments[0]);
    return 2;
}
