#include "srhc_rest.h"

#define MAX_PIVOTS (4 * NU + 8)
#define RIDGE (128 * REAL_EPSILON) /* bounds on inputs that are tied together may conflict */
#define NEGLIGIBLE ((real)1e-5)

void srhc_rest_at_origin(srhc_rest *rest) {
    fill(NX, 0, rest->state);
    for (int i = 0; i < NU; i++) {
        rest->input[i] = -srhc_centre[i] / srhc_half_range[i];
    }
    rest->status = 0;
}

/* Moves `wanted` as little as will hold each input with a non-zero side on that bound. */
static void hold_bounds(const real *wanted, const int *side, real *force, real *input) {
    real excess[NU], scratch[NU * NU];
    int held[NU] = {0}, count = 0;
    for (int i = 0; i < NU; i++) {
        if (side[i]) {
            excess[count] = (side[i] > 0 ? srhc_rest_high[i] : srhc_rest_low[i]) - wanted[i];
            held[count++] = i;
        }
    }
    srhc_solve_part(NU, srhc_compliance, count, held, RIDGE, excess, scratch);
    fill(NU, 0, force);
    for (int k = 0; k < count; k++) {
        force[held[k]] = excess[k];
    }
    copy(NU, wanted, input);
    multiply_add(NU, NU, srhc_compliance, force, input);
}

/* The nearest steady input within the limits, by principal pivoting. Changing only the first
 * wrong bound each time (Murty's rule) cannot cycle. */
static void limit_input(real *input) {
    real wanted[NU], force[NU] = {0};
    int side[NU] = {0};
    copy(NU, input, wanted);
    for (int pivots = 0; pivots < MAX_PIVOTS; pivots++) {
        int wrong = -1, right = 0;
        for (int i = 0; i < NU && wrong < 0; i++) {
            const int outside = (input[i] > srhc_rest_high[i]) - (input[i] < srhc_rest_low[i]);
            right = !side[i] ? outside : (real)side[i] * force[i] > 0 ? 0 : side[i];
            wrong = right != side[i] ? i : -1;
        }
        if (wrong < 0) {
            return;
        }
        side[wrong] = right;
        hold_bounds(wanted, side, force, input);
    }
}

/* Whether row i of a matrix with NR rows, times x, differs from `value` beyond rounding. */
static int row_differs(const real *matrix, int i, int columns, const real *x, real value) {
    real error = -value, size = real_abs(value);
    for (int j = 0; j < columns; j++) {
        error += matrix[j * NR + i] * x[j];
        size += real_abs(matrix[j * NR + i] * x[j]);
    }
    return real_abs(error) > NEGLIGIBLE * size;
}

static int out_of_reach(const real *reference) {
    int missed = 0;
    for (int i = 0; i < NR; i++) {
        missed |= row_differs(srhc_missed, i, NR, reference, 0);
    }
    return missed;
}

/* Spare inputs may have taken over from a limited one, at no cost to the set-point. */
static int falls_short(const srhc_rest *rest, const real *reference) {
    int missed = 0;
    for (int i = 0; i < NR; i++) {
        missed |= row_differs(srhc_tracked, i, NX, rest->state, reference[i]);
    }
    return missed;
}

void srhc_rest_find(srhc_rest *rest, const real *reference, const real *disturbance) {
    real effort[NU], bias[NU];
    int outside = 0, limited = 0;
    multiply(NU, NR, srhc_effort, reference, effort);
    for (int i = 0; i < NU; i++) {
        bias[i] = (srhc_centre[i] + (disturbance ? disturbance[i] : 0)) / srhc_half_range[i];
        rest->input[i] = effort[i] - bias[i];
        outside |= rest->input[i] < srhc_rest_low[i] || rest->input[i] > srhc_rest_high[i];
    }
    if (outside) {
        limit_input(rest->input);
        limit_input(rest->input); /* removes what rounding left of a very distant set-point */
        for (int i = 0; i < NU; i++) {
            const real needed = rest->input[i];
            effort[i] = needed + bias[i];
            rest->input[i] = clamp(needed, srhc_rest_low[i], srhc_rest_high[i]);
            limited |= real_abs(needed - rest->input[i]) > NEGLIGIBLE; /* no steady state exists */
        }
    }
    multiply(NX, NU, srhc_from_effort, effort, rest->state);
    multiply_add(NX, NR, srhc_from_reference, reference, rest->state);

    limited |= out_of_reach(reference) || (outside && falls_short(rest, reference));
    rest->status = limited ? SRHC_REFERENCE_LIMITED : 0;
}
