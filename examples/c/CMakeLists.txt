# A C program that uses a generated controller. In this folder:
#
#   srhc generate cart.toml -o cart
#   cmake -B build && cmake --build build
#   build/closed_loop
cmake_minimum_required(VERSION 3.13)
project(closed_loop C)

if(NOT EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/cart/CMakeLists.txt")
  message(FATAL_ERROR "Generate the controller first: srhc generate cart.toml -o cart")
endif()
add_subdirectory(cart)

add_executable(closed_loop closed_loop.c)
target_link_libraries(closed_loop PRIVATE cart)
