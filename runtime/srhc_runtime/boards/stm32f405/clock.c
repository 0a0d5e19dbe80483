/* 168 MHz from the PLL, with the buses at their limits of 42 and 84 MHz; and the watchdog. */
#include "port.h"

/* With no crystal, the internal 16 MHz oscillator feeds the PLL. It is only good to a few percent
 * over temperature, and so then is the sampling period. */
#ifndef SRHC_CRYSTAL_HZ
#define SRHC_CRYSTAL_HZ 0
#endif

#if SRHC_CRYSTAL_HZ == 0
#define SOURCE_MHZ 16
#elif SRHC_CRYSTAL_HZ % 1000000 == 0 && SRHC_CRYSTAL_HZ >= 4000000 && SRHC_CRYSTAL_HZ <= 26000000
#define SOURCE_MHZ (SRHC_CRYSTAL_HZ / 1000000)
#else
#error "SRHC_CRYSTAL_HZ must be a whole number of megahertz from 4 to 26, or 0 for no crystal."
#endif

#define PLL_INPUT_MHZ (SOURCE_MHZ % 2 ? 1 : 2) /* 2 MHz has the least jitter */
#define VCO_MHZ 336
#define WAIT_STATES 5u /* for 168 MHz at 2.7 to 3.6 V */
#define POLLS 200000   /* some 100 ms at the clock after reset */

/* Counts of about a millisecond: the watchdog's own oscillator runs at 17 to 47 kHz. */
#define WATCHDOG_COUNTS 100u

static int becomes(const volatile uint32_t *word, uint32_t mask, uint32_t value) {
    for (int i = 0; i < POLLS; i++) {
        if ((*word & mask) == value) {
            return 1;
        }
    }
    return 0;
}

static int start_crystal(void) {
    RCC_CR |= RCC_CR_HSEON;
    if (!becomes(&RCC_CR, RCC_CR_HSERDY, RCC_CR_HSERDY)) {
        return 0;
    }
    RCC_CR |= RCC_CR_CSSON; /* a crystal that stops raises the non-maskable interrupt */
    return 1;
}

int srhc_start_clock(void) {
    if (SRHC_CRYSTAL_HZ && !start_crystal()) {
        return 0;
    }
    RCC_APB1ENR |= RCC_APB1ENR_PWREN;
    (void)RCC_APB1ENR; /* a peripheral's clock takes two cycles to arrive */
    PWR_CR |= PWR_CR_VOS;
    FLASH_ACR = FLASH_ACR_ICEN | FLASH_ACR_DCEN | FLASH_ACR_PRFTEN | WAIT_STATES;
    RCC_CFGR = RCC_CFGR_PPRE1_DIV4 | RCC_CFGR_PPRE2_DIV2;
    RCC_PLLCFGR = (RCC_PLLCFGR & RCC_PLLCFGR_RESERVED) |
                  (SRHC_CRYSTAL_HZ ? RCC_PLLCFGR_SRC_HSE : 0) |
                  RCC_PLLCFGR_M(SOURCE_MHZ / PLL_INPUT_MHZ) |
                  RCC_PLLCFGR_N(VCO_MHZ / PLL_INPUT_MHZ) | RCC_PLLCFGR_P(2) | RCC_PLLCFGR_Q(7);
    RCC_CR |= RCC_CR_PLLON;
    if (!becomes(&RCC_CR, RCC_CR_PLLRDY, RCC_CR_PLLRDY) ||
        !becomes(&FLASH_ACR, FLASH_ACR_LATENCY, WAIT_STATES)) {
        return 0;
    }
    RCC_CFGR |= RCC_CFGR_SW_PLL;
    return becomes(&RCC_CFGR, RCC_CFGR_SWS, RCC_CFGR_SWS_PLL);
}

int srhc_start_watchdog(void) {
    const int fired = (RCC_CSR & RCC_CSR_IWDGRSTF) != 0;
    RCC_CSR |= RCC_CSR_RMVF;
    IWDG_KR = IWDG_KR_START;
    IWDG_KR = IWDG_KR_UNLOCK;
    IWDG_PR = IWDG_PR_DIV32;
    IWDG_RLR = WATCHDOG_COUNTS;
    (void)becomes(&IWDG_SR, IWDG_SR_UPDATING, 0);
    IWDG_KR = IWDG_KR_RELOAD;
    return fired;
}
