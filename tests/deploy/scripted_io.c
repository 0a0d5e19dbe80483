/* A user's I/O that misbehaves to order. It takes a letter at start-up, and writes one record for
 * each call. It suits both the STM32F405 under QEMU and Linux. */
#include "srhc_board.h"

#define STEPS 60
#define TROUBLE_AT 10

#ifdef __linux__
#include <stdlib.h>
#include <unistd.h>

static char get(void) {
    char letter = 0;
    return read(STDIN_FILENO, &letter, 1) == 1 ? letter : 0;
}

static void put(const void *bytes, unsigned size) {
    if (write(STDOUT_FILENO, bytes, size) < 0) {
        _exit(3);
    }
}

static uint32_t microseconds(void) {
    return srhc_board_microseconds();
}

static void board_trouble(char letter) {
    if (letter == 'e') {
        exit(0);
    }
}
#else
#define REGISTER(address) (*(volatile uint32_t *)(address))

static char get(void) {
    REGISTER(0x4001100C) = 0x200C;
    while (!(REGISTER(0x40011000) & 0x20)) {
    }
    return (char)REGISTER(0x40011004);
}

static void put(const void *bytes, unsigned size) {
    for (unsigned i = 0; i < size; i++) {
        REGISTER(0x40011004) = ((const uint8_t *)bytes)[i];
    }
}

/* QEMU's TIM2 counts its nanoseconds, and owes nothing to the port's SysTick. */
static uint32_t microseconds(void) {
    return REGISTER(0x40000024) / 1000;
}

static volatile uint32_t interrupts;

void EXTI0_IRQHandler(void) {
    interrupts++;
}

static void board_trouble(char letter) {
    if (letter == 'u' || letter == 'i') {
        REGISTER(0xE000E100) = REGISTER(0xE000E200) = letter == 'u' ? 1u << 6 : 1u << 7;
        __asm__ volatile("dsb\n isb");
    }
}
#endif

static char script;
static uint32_t steps, extra;
static volatile uint32_t initialised = 0x5EED;

static void record(uint32_t what, float value) {
    const struct {
        uint32_t what, periods, misses, microseconds, extra;
        float value;
    } row = {what, srhc_health.periods, srhc_health.deadline_misses, microseconds(), extra, value};
    put(&row, sizeof row);
}

static void dawdle(uint32_t span) {
    for (const uint32_t start = microseconds(); microseconds() - start < span;) {
    }
}

static float descend(float depth) {
    volatile float ballast[64];
    ballast[0] = depth;
    return depth < 0 ? 0 : descend(depth + 1) * ballast[0];
}

void srhc_start_io(void) {
    script = get();
    extra = initialised;
#ifndef __linux__
    if (script == 'c') {
        uint32_t turns = 100000;
        const uint64_t before = srhc_board_counter();
        __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns)::"cc");
        extra = (uint32_t)(srhc_board_counter() - before);
    }
#endif
    record('B', 0);
}

void srhc_read_sensors(srhc_real y[SRHC_NY]) {
    const uint32_t period_us = (uint32_t)(1e6 * SRHC_DT), t = srhc_health.periods;
    record('R', 0);
    if (++steps > STEPS && script != 'w') {
        srhc_halt(SRHC_STOP_ASKED);
    }
    if (steps == TROUBLE_AT) {
        const srhc_real reference[SRHC_NR] = {2, -1, 1};
        (void)srhc_set_reference(&srhc_controller, reference);
        board_trouble(script);
        while (script == 'h') {
        }
        if (script == 'f') {
            __builtin_trap();
        }
        y[0] = script == 's' ? descend(0) : 0;
        dawdle(script == 'o' ? 7 * period_us / 2 : 0);
    }
    dawdle(script == 'l' && steps % 3 == 0 ? 3 * period_us / 2 : 0);
    for (uint32_t i = 0; i < SRHC_NY && !(script == 'b' && steps > 10 && steps <= 40); i++) {
        y[i] = (srhc_real)((t * 7 + i * 5) % 13) - 6;
    }
#ifndef __linux__
    extra = interrupts;
#endif
}

void srhc_write_actuators(const srhc_real u[SRHC_NU], srhc_status status) {
    const srhc_real limited = u[0] / 2;
    (void)status;
    record('W', (float)u[0]);
    (void)srhc_set_applied_input(&srhc_controller, &limited);
}

void srhc_stop_actuators(srhc_stop_reason reason) {
    extra = reason;
    record('S', (float)srhc_safe_input[0] + (float)steps / 1024);
}
