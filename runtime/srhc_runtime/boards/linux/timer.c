/* The fixed-rate timer, and clocks. */
#include "port.h"

#include <time.h>

#include "fixed_rate.h"
#include "priority.h"

static fixed_rate loop;
static timer_t stall_timer;
static struct itimerspec stall_time; /* zero if nothing is watching */

static void watch_for_stalls(double seconds) {
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN};
    if (timer_create(CLOCK_MONOTONIC, &event, &stall_timer) != 0) {
        srhc_say("cannot make the timer that watches over the loop\n");
        srhc_halt(SRHC_STOP_CLOCK);
    }
    stall_time.it_value.tv_sec = (time_t)seconds;
    stall_time.it_value.tv_nsec = (long)(1e9 * (seconds - (double)(time_t)seconds));
}

static void ask_for_real_time(void) {
    thread_priority before;
    if (!priority_raise(&before)) {
        srhc_say("warning: no real-time priority, so other programs can make the loop late\n");
    }
    (void)priority_lock_memory();
}

void srhc_board_start_timer(srhc_duration period, uint32_t stall_limit) {
    const double seconds = period.seconds + 1e-9 * period.nanoseconds;
    const double periods = srhc_given.seconds / seconds + 0.5;
    if (loop.rate == 0) {
        ask_for_real_time();
    }
    if (stall_limit > 0) {
        watch_for_stalls(seconds * stall_limit);
    }
    loop.rate = 1 / seconds;
    loop.periods = srhc_given.seconds > 0 ? (uint64_t)periods : FIXED_RATE_FOR_EVER;
    loop.stop = &srhc_asked_to_stop;
    fixed_rate_start(&loop);
}

srhc_period srhc_board_next_period(void) {
    const fixed_rate_turn turn = fixed_rate_next(&loop);
    if (stall_time.it_value.tv_sec > 0 || stall_time.it_value.tv_nsec > 0) {
        timer_settime(stall_timer, 0, &stall_time, NULL);
    }
    return turn == FIXED_RATE_STEP   ? SRHC_PERIOD_DUE
           : turn == FIXED_RATE_SKIP ? SRHC_PERIOD_MISSED
                                     : SRHC_PERIOD_END;
}

int srhc_board_is_late(void) {
    return fixed_rate_finish(&loop);
}

uint32_t srhc_board_microseconds(void) {
    return (uint32_t)(fixed_rate_now() / 1000);
}

srhc_counter_kind srhc_board_counter_kind(void) {
    return SRHC_COUNTS_NANOSECONDS;
}

uint64_t srhc_board_counter(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}
