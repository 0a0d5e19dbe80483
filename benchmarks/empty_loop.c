/* The best that this machine can do: sleep to absolute times, and nothing else. It shares only
 * its priority with the loop that it is compared with.
 *
 * Takes a rate and a number of periods, and writes each wake-up latency as a double. */
#define _POSIX_C_SOURCE 200809L
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "priority.h"

#define SECOND 1000000000

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * SECOND + time.tv_nsec;
}

int main(int count, char **arguments) {
    thread_priority before;
    if (count != 3) {
        return 2;
    }
    const int64_t period = SECOND / atol(arguments[1]);
    const size_t periods = (size_t)atol(arguments[2]);
    double *latencies = malloc(periods * sizeof *latencies);
    if (!latencies) {
        return 1;
    }
    priority_raise(&before);
    int64_t due = now();
    for (size_t k = 0; k < periods; k++) {
        /* Always a real sleep: a time that has passed is left out. */
        due += period * (1 + (now() - due) / period);
        const struct timespec end = {(time_t)(due / SECOND), (long)(due % SECOND)};
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) != 0) {
        }
        latencies[k] = 1e-9 * (double)(now() - due);
    }
    priority_restore(&before);
    return fwrite(latencies, sizeof *latencies, periods, stdout) != periods;
}
