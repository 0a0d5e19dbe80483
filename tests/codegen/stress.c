/* Drives one controller through every public function, with values of every size. */
#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "srhc.h"

static void draw(int count, srhc_real size, srhc_real *values) {
    const srhc_real largest = SRHC_SINGLE ? FLT_MAX : (srhc_real)DBL_MAX;
    const srhc_real junk[] = {NAN, INFINITY, -INFINITY, largest, -largest, 1e30f, 1e12f, 1e-40f};
    for (int i = 0; i < count; i++) {
        values[i] = rand() % 30 ? size * (srhc_real)(rand() % 201 - 100) : junk[rand() % 8];
    }
}

/* Returns the number of solves, or -1 if an input or an estimate was not finite. */
int srhc_stress(void) {
    /* Everything is on the heap at its exact size, where an overrun is seen. */
    srhc_t *controller = malloc(sizeof *controller);
    srhc_real *x = malloc(SRHC_NX * sizeof *x), *u = malloc(SRHC_NU * sizeof *u);
    srhc_real *y = malloc(SRHC_NY * sizeof *y), *r = malloc(SRHC_NR * sizeof *r);
    int solves = 0, finite = 1;
    srhc_init(controller);
    for (int step = 0; step < 1000; step++) {
        const srhc_real size = step / 50 % 2 ? 2 : 0.02f;
        if (step % 25 == 24) {
            draw(SRHC_NX, size, x);
            srhc_reset(controller, x);
        } else if (step % 13 == 0) {
            draw(SRHC_NR, size / 10, r);
            srhc_set_reference(controller, r);
        } else if (step % 17 == 0) {
            draw(SRHC_NU, 0.1f, u);
            srhc_set_applied_input(controller, u);
            srhc_hold(controller);
        }
        draw(SRHC_NY, size, y);
        srhc_step(controller, y, u);
        srhc_estimate(controller, x);
        solves += srhc_last_plan(controller).solves > 0;
        finite &= isfinite(u[0]) && isfinite(x[0]);
    }
    free(controller);
    free(x);
    free(u);
    free(y);
    free(r);
    return finite ? solves : -1;
}
