/* Replays problems through a solver from CVXPYgen, and times each solve with its updates.
 *
 * Standard input has a record of doubles for each problem: ROWS for the gradient and then, if
 * there is a half-space, APPLIED for its normal and one for its limit. Standard output gets the
 * seconds, the iterations, 1 for success, and the first INPUTS values of eta. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "cpg_solve.h"
#include "cpg_workspace.h"

/* CVXPYgen makes a scalar of a dimension of 1. */
#if ROWS > 1
#define SET_GRADIENT cpg_update_gradient
#define ETA(k) CPG_Result.prim->eta[k]
#else
#define SET_GRADIENT(k, value) cpg_update_gradient(value)
#define ETA(k) CPG_Result.prim->eta
#endif
#if APPLIED > 1
#define SET_NORMAL cpg_update_normal
#else
#define SET_NORMAL(k, value) cpg_update_normal(value)
#endif

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void update(const double *given) {
    for (int k = 0; k < ROWS; k++) {
        SET_GRADIENT(k, given[k]);
    }
#if APPLIED
    /* A new normal costs a factorisation, so a careful user sets it only when it changes. */
    static double before[APPLIED + 1];
    if (memcmp(before, &given[ROWS], sizeof before) != 0) {
        memcpy(before, &given[ROWS], sizeof before);
        for (int k = 0; k < APPLIED; k++) {
            SET_NORMAL(k, before[k]);
        }
        cpg_update_limit(before[APPLIED]);
    }
#endif
}

int main(void) {
    double given[ROWS + (APPLIED ? APPLIED + 1 : 0)], found[3 + INPUTS];
    mlockall(MCL_CURRENT); /* where allowed, takes the page faults now */
#ifdef QOCOGEN
    cpg_set_solver_default_settings(); /* its settings start at zero */
#endif
    while (fread(given, sizeof given, 1, stdin) == 1) {
        const double start = now();
        update(given);
        cpg_solve();
        found[0] = now() - start;
        found[1] = CPG_Result.info->iter;
#ifdef QOCOGEN
        found[2] = CPG_Result.info->status == 1;
#else
        found[2] = strcmp(CPG_Result.info->status, "solved") == 0;
#endif
        for (int k = 0; k < INPUTS; k++) {
            found[3 + k] = ETA(k);
        }
        fwrite(found, sizeof found, 1, stdout);
    }
    return 0;
}
