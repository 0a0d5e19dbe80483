#include "srhc_math.h"

void srhc_solve_part(int n, const real *A, int count, const int *chosen, real ridge, real *x,
                     real *scratch) {
    for (int i = 0; i < count; i++) {
        for (int j = 0; j < count; j++) {
            scratch[i * count + j] = A[chosen[i] * n + chosen[j]] * (i == j ? 1 + ridge : 1);
        }
    }
    /* Gauss-Jordan elimination; a semidefinite matrix needs no pivoting. */
    for (int k = 0; k < count; k++) {
        real *pivot = &scratch[k * count];
        const real inverse = pivot[k] > 0 ? 1 / pivot[k] : 0;
        x[k] *= inverse;
        for (int j = k + 1; j < count; j++) {
            pivot[j] *= inverse;
        }
        for (int i = 0; i < count; i++) {
            real *row = &scratch[i * count];
            if (i == k) {
                continue;
            }
            x[i] -= row[k] * x[k];
            for (int j = k + 1; j < count; j++) {
                row[j] -= row[k] * pivot[j];
            }
        }
    }
}
