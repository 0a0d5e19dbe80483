/* Replays a recorded run, and checks that this build gives the same inputs. */
#include <stdio.h>

#include "srhc.h"
#include "srhc_vectors.h"

static srhc_t controller;

int main(void) {
    double worst = 0;
    srhc_init(&controller);
    for (int step = 0; step < RECORDED_STEPS; step++) {
        const srhc_real *expected = &recorded_inputs[step * SRHC_NU];
        srhc_real u[SRHC_NU];
        srhc_step(&controller, &recorded_outputs[step * SRHC_NY], u);
        for (int i = 0; i < SRHC_NU; i++) {
            const double error = 2 * (double)(u[i] - expected[i]) / (double)(highest[i] - lowest[i]);
            const double size = error < 0 ? -error : error;
            if (!(size <= ALLOWED_ERROR && u[i] >= lowest[i] && u[i] <= highest[i])) {
                printf("FAILED: step %d, input %d is %.9g, not %.9g\n", step, i, (double)u[i],
                       (double)expected[i]);
                return 1;
            }
            worst = size > worst ? size : worst;
        }
        /* With the loop open, a controller can amplify its own rounding. */
        srhc_set_applied_input(&controller, expected);
    }
    printf("passed: %d steps, inputs within %.1e of the half-range\n", RECORDED_STEPS, worst);
    return 0;
}
