# The C runtime's unit tests, and srhc_add_controller for projects that add this folder.
#
#   cmake -B build && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.18)
project(srhc C)

include(cmake/srhc_add_controller.cmake)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(SRHC_BUILD_TESTS "Build the C runtime's unit tests" ${top_level})
option(SRHC_SANITIZE "Run them under AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

if(SRHC_BUILD_TESTS)
  enable_testing()
  add_subdirectory(runtime/tests)
endif()
