/* A C program that drives a cart to a set-point with a generated controller. */
#include <math.h>
#include <stdio.h>

#include "cart.h"

#define SET_POINT 1.5f /* m */
#define STEPS 250

/* A stand-in for the hardware: the cart of cart.toml, on a slope that its model lacks. */
static double position, speed;

static cart_real read_position(int step) {
    const int sample_is_lost = step % 10 == 9;
    return sample_is_lost ? NAN : (cart_real)(round(position * 1000) / 1000);
}

static void drive_for_one_period(cart_real force) {
    const double mass = 2, friction = 4, slope = -1.5, dt = CART_DT / 20;
    for (int k = 0; k < 20; k++) {
        speed += dt * ((double)force + slope - friction * speed) / mass;
        position += dt * speed;
    }
}

static cart_t controller;

int main(void) {
    const cart_real reference[CART_NR] = {SET_POINT};
    cart_init(&controller);
    if (cart_set_reference(&controller, reference) != 0) {
        return 1;
    }

    printf("time (s)  position (m)  force (N)  status\n");
    for (int step = 0; step < STEPS; step++) { /* in firmware, once every CART_DT seconds */
        const cart_real y[CART_NY] = {read_position(step)};
        cart_real u[CART_NU];
        const cart_status status = cart_step(&controller, y, u);
        if (step % 25 == 24) {
            printf("%8.2f  %12.3f  %9.2f  0x%02x%s\n", step * CART_DT, position, (double)u[0],
                   (unsigned)status, status & CART_MEASUREMENT_SKIPPED ? " (sample lost)" : "");
        }
        drive_for_one_period(u[0]);
    }
    printf("The cart ends at %.3f m.\n", position);
    return 0;
}
