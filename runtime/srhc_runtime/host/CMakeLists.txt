# The Python extension that loads and drives compiled controllers.
cmake_minimum_required(VERSION 3.18)
project(srhc_native C CXX)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_srhc_native NO_EXTRAS
  binding.cpp paced_run.c simulation.c ../loop/fixed_rate.c ../loop/priority.c)
target_include_directories(_srhc_native PRIVATE ../loop)
target_compile_features(_srhc_native PRIVATE c_std_99 cxx_std_17)
target_link_libraries(_srhc_native PRIVATE ${CMAKE_DL_LIBS} -pthread)
set_target_properties(_srhc_native PROPERTIES SUFFIX ".so" C_VISIBILITY_PRESET hidden)
# Users wait for this build once. Higher levels make it much longer, and the calls no faster.
set_source_files_properties(binding.cpp PROPERTIES COMPILE_OPTIONS -O1)
