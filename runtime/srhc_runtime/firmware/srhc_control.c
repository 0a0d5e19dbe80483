/* The control program: the fixed-rate loop on the user's sensors and actuators. */
#include "srhc_loop.h"

__attribute__((weak)) void srhc_start_io(void) {}

__attribute__((weak)) void srhc_stop_actuators(srhc_stop_reason reason) {
    (void)reason;
    srhc_write_actuators(srhc_safe_input, 0);
}

srhc_stop_reason srhc_main(srhc_stop_reason trouble) {
    const srhc_duration period = SRHC_SAMPLING_PERIOD;
    srhc_init(&srhc_controller);
    srhc_start_io();
    if (trouble != SRHC_STOP_NONE) {
        return trouble;
    }
    return srhc_run_loop(period, 0, SRHC_MISS_LIMIT);
}
