/* What the files of this port share. */
#ifndef SRHC_PORT_H
#define SRHC_PORT_H

#include "registers.h"
#include "srhc_board.h"

#define CORE_HZ 168000000u
#define APB2_HZ (CORE_HZ / 2)
#define CYCLES_PER_MICROSECOND (CORE_HZ / 1000000)

/* From the linker script. The stack lies at the bottom of RAM, below the variables. */
extern uint32_t srhc_stack_bottom[], srhc_stack_top[];

/* Returns 0 if the core could not be brought to CORE_HZ. */
int srhc_start_clock(void);

/* Returns 1 if it was the watchdog that last reset the chip. */
int srhc_start_watchdog(void);

/* Starts the cycle counter and the tick. The tick feeds the watchdog. */
void srhc_start_time(void);

void srhc_on_tick(void);

#endif
