/* Runs the fixed-rate loop on a clock that moves only when told to, and prints what it did.
 *
 * Arguments: the rate, the periods, then any number of triples: a period, the nanoseconds by which
 * the wake-up for it is late, and the nanoseconds that its step takes. A period of -1 instead sets
 * the stop flag at a time. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "fixed_rate.h"

#define SECOND 1000000000LL

static long long now = 1234567891234LL;
static volatile sig_atomic_t stop;
static fixed_rate loop;
static int count;
static char **words;

static long long given(long long period, int which, long long otherwise) {
    for (int k = 3; k + 2 < count; k += 3) {
        if (atoll(words[k]) == period) {
            return atoll(words[k + which]);
        }
    }
    return otherwise;
}

static int pass(long long nanoseconds) {
    now += (nanoseconds > 0 ? nanoseconds : 0) + given((long long)loop.begun, 1, 0);
    stop = now - loop.origin >= given(-1, 1, 1000000000 * SECOND);
    return 0;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    (void)clock;
    time->tv_sec = (time_t)(now / SECOND);
    time->tv_nsec = (long)(now % SECOND);
    return 0;
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *end, struct timespec *left) {
    (void)clock, (void)left;
    return pass(end->tv_sec * SECOND + end->tv_nsec - (flags == TIMER_ABSTIME ? now : 0));
}

int nanosleep(const struct timespec *span, struct timespec *left) {
    (void)left;
    return pass(span->tv_sec * SECOND + span->tv_nsec);
}

int main(int argument_count, char **arguments) {
    fixed_rate_turn turn;
    count = argument_count, words = arguments;
    loop.rate = atof(words[1]);
    loop.periods = (uint64_t)atoll(words[2]);
    loop.stop = &stop;
    fixed_rate_start(&loop);
    while ((turn = fixed_rate_next(&loop)) != FIXED_RATE_END) {
        const long long start = now - loop.origin;
        if (turn == FIXED_RATE_SKIP) {
            printf("skip %lld 0\n", start);
        } else {
            now += given((long long)loop.begun - 1, 2, 777);
            const char *outcome = fixed_rate_finish(&loop) ? "late" : "step";
            printf("%s %lld %.0f\n", outcome, start, 1e9 * loop.latency);
        }
    }
    printf("%lld %d %d\n", now - loop.origin, (int)loop.misses, (int)loop.skipped);
    return 0;
}
