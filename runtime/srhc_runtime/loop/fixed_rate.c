#if !defined(__APPLE__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif
#include "fixed_rate.h"

#include <time.h>

#define SECOND INT64_C(1000000000)
#define LEAD_IN (SECOND / 1000)
#define LONGEST_SLEEP (SECOND / 20)

#ifdef __APPLE__
#define LOOP_CLOCK CLOCK_UPTIME_RAW /* its CLOCK_MONOTONIC counts whole microseconds */
#else
#define LOOP_CLOCK CLOCK_MONOTONIC
#endif

int64_t fixed_rate_now(void) {
    struct timespec now;
    clock_gettime(LOOP_CLOCK, &now);
    return (int64_t)now.tv_sec * SECOND + now.tv_nsec;
}

static struct timespec as_timespec(int64_t nanoseconds) {
    const struct timespec time = {.tv_sec = (time_t)(nanoseconds / SECOND),
                                  .tv_nsec = (long)(nanoseconds % SECOND)};
    return time;
}

/* A signal may end it early. */
static void sleep_until(int64_t time) {
#ifdef __APPLE__
    /* There is no absolute sleep. The error of a relative one does not add up, since each is
     * worked out afresh from the clock. */
    const int64_t left = time - fixed_rate_now();
    const struct timespec span = as_timespec(left > 0 ? left : 0);
    nanosleep(&span, NULL);
#else
    const struct timespec end = as_timespec(time);
    clock_nanosleep(LOOP_CLOCK, TIMER_ABSTIME, &end, NULL);
#endif
}

/* From the period's number, not by adding up periods, which need not be whole nanoseconds. */
static int64_t start_of(const fixed_rate *loop, uint64_t period) {
    return loop->origin + (int64_t)((double)period * 1e9 / loop->rate);
}

static int stopped(const fixed_rate *loop) {
    return loop->stop && __atomic_load_n(loop->stop, __ATOMIC_RELAXED);
}

/* Sleeps until the next period is due, or the loop is stopped. */
static void wait_for_period(fixed_rate *loop) {
    int64_t now = fixed_rate_now();
    loop->due = start_of(loop, loop->begun);
    const int overran = now > loop->due && loop->begun > 0;
    while (now < loop->due && !stopped(loop)) {
        /* Half-length naps keep `idle` well clear of the start of the period. */
        const int64_t left = loop->due - now;
        sleep_until(left > LONGEST_SLEEP ? now + LONGEST_SLEEP / 2 : loop->due);
        now = fixed_rate_now();
        if (now < loop->due && loop->idle) {
            loop->idle(loop->context);
            now = fixed_rate_now();
        }
    }
    loop->woke = now;
    loop->resume = loop->begun;
    if (now >= start_of(loop, loop->begun + 1)) {
        loop->resume = (uint64_t)((double)(now - loop->origin) * loop->rate / 1e9);
        /* The time that a step overran by is not the system's lateness in waking the loop. */
        loop->due = overran ? start_of(loop, loop->resume) : loop->due;
    }
}

void fixed_rate_start(fixed_rate *loop) {
    loop->begun = loop->misses = loop->skipped = loop->resume = 0;
    loop->latency = loop->worst_latency = 0;
    loop->origin = loop->due = fixed_rate_now() + LEAD_IN;
    loop->woke = -1;
}

fixed_rate_turn fixed_rate_next(fixed_rate *loop) {
    /* Where to resume is settled once, so a step follows however slow the skipping is. */
    if (loop->woke < 0 || loop->begun > loop->resume) {
        wait_for_period(loop);
    }
    if (stopped(loop) || loop->begun == loop->periods) {
        return FIXED_RATE_END;
    }
    if (loop->begun++ < loop->resume) {
        loop->skipped++;
        loop->misses++;
        return FIXED_RATE_SKIP;
    }
    loop->latency = 1e-9 * (double)(loop->woke - loop->due);
    if (loop->latency > loop->worst_latency) {
        loop->worst_latency = loop->latency;
    }
    return FIXED_RATE_STEP;
}

int fixed_rate_finish(fixed_rate *loop) {
    const int late = fixed_rate_now() > start_of(loop, loop->begun);
    loop->misses += (uint64_t)late;
    return late;
}

double fixed_rate_elapsed(const fixed_rate *loop) {
    return 1e-9 * (double)(fixed_rate_now() - loop->origin);
}
