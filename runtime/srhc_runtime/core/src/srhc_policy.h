/* The policy between plans: inputs from the saturated residuals seen so far. */
#ifndef SRHC_POLICY_H
#define SRHC_POLICY_H

#include "srhc_data.h"

/* Adds the features of this step's residual. The step must not be the first of its plan. */
void srhc_policy_observe(srhc_t *controller, const real *y);

/* Sets `applied` to this step's input, within the bounds by exact comparison. */
void srhc_policy_act(srhc_t *controller);

#endif
