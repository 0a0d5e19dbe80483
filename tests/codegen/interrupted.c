/* Steps one controller from a timer's signal, in the middle of another one's steps. Prints how
 * often the first was disturbed, how often the second fell back, and how often it was wrong. */
#define _XOPEN_SOURCE 700
#include <signal.h>
#include <stdio.h>
#include <sys/time.h>

#include "srhc.h"

static srhc_t background, urgent;
static volatile sig_atomic_t interrupts, fallbacks, wrong;

static srhc_status plan_far_out(srhc_t *controller, srhc_real size, srhc_real *u) {
    const srhc_real x[SRHC_NX] = {size, size, size};
    srhc_reset(controller, x);
    return srhc_step(controller, x, u);
}

static void interrupt(int number) {
    srhc_real u[SRHC_NU];
    (void)number;
    fallbacks += (plan_far_out(&urgent, -300, u) & SRHC_SOLVER_FAILED) != 0;
    wrong += !(u[0] > 0 && (double)u[0] <= 5.3);
    interrupts++;
}

int main(void) {
    const struct sigaction action = {.sa_handler = interrupt};
    const struct itimerval soon = {.it_value = {0, 200}};
    srhc_real alone[SRHC_NU], u[SRHC_NU];
    int disturbed = 0;
    plan_far_out(&background, 20, alone);
    sigaction(SIGALRM, &action, NULL);
    for (int seen = 0; seen < 200; seen = interrupts) {
        setitimer(ITIMER_REAL, &soon, NULL);
        while (interrupts == seen) {
            disturbed += plan_far_out(&background, 20, u) != 0 || u[0] != alone[0];
        }
    }
    printf("%d %d %d\n", disturbed, (int)fallbacks, (int)wrong);
    return 0;
}
