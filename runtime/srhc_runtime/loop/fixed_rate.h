/* Paces a loop at a fixed rate, on Linux and macOS. It allocates nothing.
 *
 * Period k starts k / rate seconds after period 0, whatever came before it, so the schedule cannot
 * drift. A period's deadline is the start of the next.
 *
 * Overruns: a step is never cut short. After a late step or a late wake-up, the loop goes straight
 * to the period that the clock is in. Periods that passed meanwhile are skipped, never made up in
 * a burst. Each late step and each skipped period is one deadline miss.
 *
 *     fixed_rate loop = {.rate = 1000, .periods = 5000, .stop = &stop};
 *     fixed_rate_turn turn;
 *     fixed_rate_start(&loop);
 *     while ((turn = fixed_rate_next(&loop)) != FIXED_RATE_END) {
 *         if (turn == FIXED_RATE_STEP) {
 *             read, step, write;
 *             fixed_rate_finish(&loop);
 *         }
 *     }
 */
#ifndef FIXED_RATE_H
#define FIXED_RATE_H

#include <signal.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FIXED_RATE_FOR_EVER UINT64_MAX

typedef enum {
    FIXED_RATE_END,  /* the last period is over, or the stop flag is set */
    FIXED_RATE_STEP, /* do this period's work, then call fixed_rate_finish */
    FIXED_RATE_SKIP  /* this period has passed, with the last input held */
} fixed_rate_turn;

typedef struct {
    /* The caller sets these. */
    double rate;                       /* in hertz, from 1e-6 to 1e9 */
    uint64_t periods;                  /* how many, or FIXED_RATE_FOR_EVER */
    const volatile sig_atomic_t *stop; /* optional; a sleeping loop sees it within 50 ms */
    void (*idle)(void *context);       /* optional; called after a signal, and in long sleeps */
    void *context;

    /* The caller may read these. Times are in seconds. */
    uint64_t begun;           /* periods so far, skipped ones too: the current one is begun - 1 */
    uint64_t misses, skipped; /* every skipped period is also a miss */
    double latency;           /* how long after it was due the latest step began */
    double worst_latency;

    int64_t origin, due, woke; /* nanoseconds on the monotonic clock */
    uint64_t resume;           /* the period that the clock was in at `woke` */
} fixed_rate;

/* Clears the counts. Period 0 starts a millisecond from now. */
void fixed_rate_start(fixed_rate *loop);

/* Sleeps until the next period if it is still to come. Gives each period one turn, in order. */
fixed_rate_turn fixed_rate_next(fixed_rate *loop);

/* Ends a step. Returns 1, and counts a miss, if its deadline has passed. */
int fixed_rate_finish(fixed_rate *loop);

/* Seconds since the start of period 0. */
double fixed_rate_elapsed(const fixed_rate *loop);

/* The monotonic clock, in nanoseconds. */
int64_t fixed_rate_now(void);

#ifdef __cplusplus
}
#endif

#endif
