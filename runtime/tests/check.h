/* What the tests share. Each TEST runs in a process of its own, with `controller` new. */
#ifndef CHECK_H
#define CHECK_H

#include "scripted_solver.h"

#define TEST(name) void name(void)
#define CHECK(condition) check(!!(condition), #condition, __FILE__, __LINE__)
#define CHECK_NEAR(value, expected)                                                                \
    check_near((double)(value), expected, #value, __FILE__, __LINE__)

#define ROUNDING (64 * (double)REAL_EPSILON)
#define LOST ((real)NAN)

extern srhc_t controller;
extern real u[NU];

void check(int holds, const char *text, const char *file, int line);
void check_near(double value, double expected, const char *text, const char *file, int line);

/* Steps `controller`, and leaves its input in `u`. */
srhc_status step(real y0, real y1);

/* Makes `controller` new, and has it plan from exactly this estimate. */
srhc_status plan_at(real x0, real x1);

real estimate(int state);

#endif
