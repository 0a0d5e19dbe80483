// A simulated plant and what will happen to it, checked against a controller's sizes.
#pragma once

#include "arrays.hpp"
#include "simulation.h"

// Points into the arrays, which must outlive it.
struct World {
    World(const controller_api &api, const Array &A, const Array &B, const Array &C,
          const Array &start, const Array &process, const Array &measurement,
          const Array &references)
        : steps(process.size() / api.nx), state(api.nx, values(start, api.nx)), scratch(api.nx),
          plant{api.nx,
                api.nu,
                api.ny,
                values(A, api.nx * api.nx),
                values(B, api.nx * api.nu),
                values(C, api.ny * api.nx),
                state.mutable_data(),
                scratch.mutable_data()},
          given{process.data(), values(measurement, steps * api.ny),
                values(references, steps * api.nr)} {}

    py::ssize_t steps;
    Array state, scratch;
    linear_plant plant;
    scenario given;
};
