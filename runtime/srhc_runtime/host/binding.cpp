// The Python extension. It is compiled once, and loads each controller as a shared library.
#include <dlfcn.h>

#include <optional>
#include <string>
#include <vector>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "simulation.h"

namespace py = pybind11;

namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

const double *values(const Array &array, py::ssize_t count) {
    if (array.size() != count) {
        throw py::value_error("wrong number of values");
    }
    return array.data();
}

class Controller {
  public:
    // Libraries are named by their content and never unloaded, so `api` stays valid.
    explicit Controller(const std::string &path) {
        void *library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
        void *symbol = library ? dlsym(library, CONTROLLER_API_SYMBOL) : nullptr;
        if (!symbol) {
            throw std::runtime_error(dlerror());
        }
        api = static_cast<const controller_api *>(symbol);
        memory.resize(api->size / sizeof(double) + 1);
        api->reset(self(), nullptr);
    }

    void *self() {
        return memory.data();
    }

    Array step(const py::handle &y) {
        // Going through NumPy's conversion costs as much as a small controller's step.
        const Array measured = Array::check_(y) ? py::reinterpret_borrow<Array>(y)
                                                : Array(py::reinterpret_borrow<py::object>(y));
        Array u(api->nu);
        status = api->step(self(), values(measured, api->ny), u.mutable_data());
        return u;
    }

    bool reset(const std::optional<Array> &estimate) {
        if (api->reset(self(), estimate ? values(*estimate, api->nx) : nullptr)) {
            return false;
        }
        status = 0;
        return true;
    }

    Array estimate() {
        Array x(api->nx);
        api->estimate(self(), x.mutable_data());
        return x;
    }

    bool set_applied_input(const Array &u) {
        return !api->set_applied_input(self(), values(u, api->nu));
    }

    bool set_reference(const Array &reference) {
        return !api->set_reference(self(), values(reference, api->nr));
    }

    py::tuple info() {
        const controller_info info = api->info(self());
        return py::make_tuple(info.iterations, info.solves, info.drift_active != 0, info.alpha,
                              info.beta);
    }

    py::tuple sizes() const {
        return py::make_tuple(api->nx, api->nu, api->ny, api->nr);
    }

    Array plan() {
        Array rows({api->plan_rows, api->plan_columns});
        api->plan(self(), rows.mutable_data());
        return rows;
    }

    Array plan_at(const Array &estimate) {
        Array u(api->nu);
        status = api->plan_at(self(), values(estimate, api->nx), u.mutable_data());
        return u;
    }

    const controller_api *api;
    uint32_t status = 0;

  private:
    std::vector<double> memory;
};

// Adds an array to `record`, with one row per step, and returns its memory.
template <typename T> T *add(py::dict &record, const char *name, py::ssize_t steps, int width = 0) {
    auto array = width ? py::array_t<T>({steps, py::ssize_t{width}}) : py::array_t<T>(steps);
    record[name] = array;
    return array.mutable_data();
}

// Returns the state after the last step, and the trajectory.
py::tuple simulate(Controller &controller, const Array &A, const Array &B, const Array &C,
                   const Array &start, const Array &process, const Array &measurement,
                   const Array &references) {
    const controller_api &api = *controller.api;
    const py::ssize_t steps = process.size() / api.nx;
    Array state(api.nx, values(start, api.nx)), scratch(api.nx);
    linear_plant plant = {api.nx,
                          api.nu,
                          api.ny,
                          values(A, api.nx * api.nx),
                          values(B, api.nx * api.nu),
                          values(C, api.ny * api.nx),
                          state.mutable_data(),
                          scratch.mutable_data()};
    const scenario given = {process.data(), values(measurement, steps * api.ny),
                            values(references, steps * api.nr)};
    py::dict record;
    const trajectory rows = {add<double>(record, "states", steps, api.nx),
                             add<double>(record, "outputs", steps, api.ny),
                             add<double>(record, "estimates", steps, api.nx),
                             add<double>(record, "innovations", steps, api.ny),
                             add<double>(record, "inputs", steps, api.nu),
                             add<double>(record, "step_seconds", steps),
                             add<uint32_t>(record, "statuses", steps),
                             add<uint32_t>(record, "iterations", steps),
                             reinterpret_cast<uint8_t *>(add<bool>(record, "planned", steps)),
                             reinterpret_cast<uint8_t *>(add<bool>(record, "drift_active", steps))};
    {
        py::gil_scoped_release unlocked;
        simulate_steps(&api, controller.self(), &plant, &given, static_cast<size_t>(steps), &rows);
    }
    return py::make_tuple(state, record);
}

} // namespace

PYBIND11_MODULE(_srhc_native, module) {
    py::class_<Controller>(module, "Controller", py::module_local())
        .def(py::init<const std::string &>())
        .def("step", &Controller::step)
        .def("reset", &Controller::reset)
        .def("estimate", &Controller::estimate)
        .def("set_applied_input", &Controller::set_applied_input)
        .def("set_reference", &Controller::set_reference)
        .def("info", &Controller::info)
        .def("sizes", &Controller::sizes)
        .def("plan", &Controller::plan)
        .def("plan_at", &Controller::plan_at)
        .def_readonly("status", &Controller::status);
    module.def("simulate", &simulate);
}
