// NumPy arrays, on their way into C and out of it.
#pragma once

#include <algorithm>

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline const double *values(const Array &array, py::ssize_t count) {
    if (array.size() != count) {
        throw py::value_error("wrong number of values");
    }
    return array.data();
}

// NumPy's own cast would take None for NaN, text for its number, and half of a complex number.
inline Array real_numbers(const py::handle &given) {
    // Going through NumPy's conversion costs as much as a small controller's step.
    if (Array::check_(given)) {
        return py::reinterpret_borrow<Array>(given);
    }
    const py::array array = py::array::ensure(given);
    const char kind = array ? array.dtype().kind() : 'O';
    if (kind != 'f' && kind != 'i' && kind != 'u' && kind != 'b') {
        throw py::value_error("not real numbers");
    }
    return Array(array);
}

// Adds an array to `record`, with one row per step, and returns its memory. Writing the zeros
// takes the page faults now, instead of while something is being timed.
template <typename T> T *add(py::dict &record, const char *name, py::ssize_t steps, int width = 0) {
    auto array = width ? py::array_t<T>({steps, py::ssize_t{width}}) : py::array_t<T>(steps);
    std::fill_n(array.mutable_data(), array.size(), T{});
    record[name] = array;
    return array.mutable_data();
}

inline uint8_t *add_flags(py::dict &record, const char *name, py::ssize_t steps) {
    return reinterpret_cast<uint8_t *>(add<bool>(record, name, steps));
}
