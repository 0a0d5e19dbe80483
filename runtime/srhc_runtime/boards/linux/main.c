/* The program's arguments, and every way in which it can end. */
#include "port.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define STACK_PAINT 0xC5
#define PAINTED (1024 * 1024)
#define SECONDS_TO_STOP 2u

srhc_arguments srhc_given;
__attribute__((weak)) int srhc_is_link = 0;
volatile sig_atomic_t srhc_asked_to_stop;
static uintptr_t stack_bottom;

void srhc_say(const char *text) {
    const ssize_t written = write(STDERR_FILENO, text, strlen(text));
    (void)written;
}

static void say_count(uint32_t count) {
    char digits[11] = {0}, *first = &digits[10];
    do {
        *--first = (char)('0' + count % 10);
        count /= 10;
    } while (count > 0);
    srhc_say(first);
}

static void on_timeout(int number) {
    (void)number;
    srhc_halt(SRHC_STOP_OVERRUN);
}

static void handle(int number, void (*handler)(int)) {
    struct sigaction action = {.sa_flags = SA_ONSTACK | SA_NODEFER};
    action.sa_handler = handler;
    sigaction(number, &action, NULL);
}

void srhc_halt(srhc_stop_reason reason) {
    /* The loop's own timer must not cut the stopping short, but a hang there must end. */
    handle(SIGRTMIN, SIG_IGN);
    alarm(SECONDS_TO_STOP);
    srhc_make_safe(reason);
    srhc_say(reason == SRHC_STOP_FAULT     ? "stopped by a crash: "
             : reason == SRHC_STOP_OVERRUN ? "stopped by an overrun: "
                                           : "stopped: ");
    say_count(srhc_health.periods);
    srhc_say(" periods, ");
    say_count(srhc_health.deadline_misses);
    srhc_say(" deadline misses\n");
    _exit(reason == SRHC_STOP_ASKED ? EXIT_SUCCESS : EXIT_FAILURE);
}

static void on_crash(int number) {
    (void)number;
    srhc_halt(SRHC_STOP_FAULT);
}

static void on_request(int number) {
    (void)number;
    if (!srhc_asked_to_stop) {
        alarm(SECONDS_TO_STOP); /* in case the loop is stuck in the user's I/O */
    }
    srhc_asked_to_stop = 1;
}

static void on_exit_call(void) {
    srhc_make_safe(SRHC_STOP_ASKED);
}

static void catch_every_ending(void) {
    static char spare[64 * 1024]; /* for when the fault is a stack overflow */
    const stack_t stack = {.ss_sp = spare, .ss_size = sizeof spare};
    const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGSYS, SIGTRAP};
    /* A suspended program would leave the actuators where they stand, so Ctrl-Z stops too. */
    const int requests[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGPIPE, SIGXCPU};
    sigaltstack(&stack, NULL);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++) {
        handle(crashes[i], on_crash);
    }
    for (size_t i = 0; i < sizeof requests / sizeof *requests; i++) {
        struct sigaction inherited; /* nohup must keep its meaning */
        sigaction(requests[i], NULL, &inherited);
        if (requests[i] != SIGHUP || inherited.sa_handler != SIG_IGN) {
            handle(requests[i], on_request);
        }
    }
    handle(SIGALRM, on_timeout);
    handle(SIGRTMIN, on_timeout);
    atexit(on_exit_call);
}

/* This also maps the stack's pages before the loop needs them. */
__attribute__((noinline)) static void paint_stack(void) {
    volatile uint8_t below[PAINTED];
    for (size_t i = 0; i < sizeof below; i++) {
        below[i] = STACK_PAINT;
    }
    stack_bottom = (uintptr_t)below;
}

uint32_t srhc_board_stack_used(void) {
    uint32_t untouched = 0;
    while (untouched < PAINTED && *(volatile uint8_t *)(stack_bottom + untouched) == STACK_PAINT) {
        untouched++;
    }
    return PAINTED - untouched;
}

static int understand(int count, char **words) {
    char *end;
    if (count == 3 && !srhc_is_link && !strcmp(words[1], "--seconds")) {
        srhc_given.seconds = strtod(words[2], &end);
        return !*end && srhc_given.seconds > 0 && srhc_given.seconds <= 1e9;
    }
    if (count == 3 && srhc_is_link && !strcmp(words[1], "--port")) {
        srhc_given.device = words[2];
        return 1;
    }
    return count == 1;
}

int main(int count, char **words) {
    if (!understand(count, words)) {
        srhc_say(srhc_is_link ? "The link program takes --port DEVICE, or uses standard I/O.\n"
                              : "The control program takes --seconds S, or runs until stopped.\n");
        return 2;
    }
    catch_every_ending();
    paint_stack();
    srhc_halt(srhc_main(SRHC_STOP_NONE));
}
