/* The resting point: the steady state that holds a set-point, or comes nearest to it. */
#ifndef SRHC_REST_H
#define SRHC_REST_H

#include "srhc_data.h"

/* Zero state and zero input, where the controller rests until it is given a set-point. */
void srhc_rest_at_origin(srhc_rest *rest);

/* `disturbance` adds to the inputs; NULL means none. The resting input is strictly inside the
 * bounds, so that the stability rule can push both ways. Returns 0, or -1 with `rest` unchanged if
 * the reference is not finite or overflows. */
int srhc_rest_find(srhc_rest *rest, const real *reference, const real *disturbance);

#endif
