/* An interior-point method starts afresh at each solve, so a controller keeps nothing for it. */
#ifndef SRHC_SOLVER_STATE_H
#define SRHC_SOLVER_STATE_H

typedef struct {
    char unused;
} srhc_solver_state;

#endif
