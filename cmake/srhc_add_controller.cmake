# srhc_add_controller(<target> SPEC <file>)
#
# Generates the controller of a spec into the build tree, as the library <target>. Its header and
# symbols take the spec's name. The build generates it again when the spec changes, or a matrix file
# that the spec names. SRHC_EXECUTABLE is the srhc command, if that is not on the path.
include_guard(GLOBAL)

function(srhc_add_controller target)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "SPEC" "")
  if(NOT DEFINED given_SPEC OR DEFINED given_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "Expected srhc_add_controller(<target> SPEC <file>)")
  endif()
  get_filename_component(spec "${given_SPEC}" ABSOLUTE)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/srhc_generated/${target}")

  # The list of sources depends on the spec, so generation is part of configuring.
  _srhc_generate("${spec}" "${folder}" name)
  _srhc_watch("${spec}")

  if(TARGET "${name}")
    message(FATAL_ERROR "${spec} names its controller '${name}', and there is already such a "
                        "target. Give the spec another `name`.")
  endif()
  add_subdirectory("${folder}" "${folder}.build")
  if(NOT "${target}" STREQUAL "${name}")
    add_library("${target}" ALIAS "${name}")
  endif()
endfunction()

function(_srhc_generate spec folder name_variable)
  find_program(SRHC_EXECUTABLE srhc
    PATHS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../.venv/bin" NO_CMAKE_FIND_ROOT_PATH)
  if(NOT SRHC_EXECUTABLE)
    message(FATAL_ERROR "The srhc command was not found. Install it, or set SRHC_EXECUTABLE.")
  endif()

  # srhc records the self-test on this machine, so it must not pick up the target's compiler, nor
  # flags that are meant for the program.
  set(hidden --unset=CFLAGS --unset=CXXFLAGS --unset=CPPFLAGS --unset=LDFLAGS)
  if(CMAKE_CROSSCOMPILING)
    list(APPEND hidden --unset=CC --unset=CXX)
  endif()
  message(STATUS "Generating the controller of ${spec}")
  execute_process(
    COMMAND "${CMAKE_COMMAND}" -E env ${hidden}
            "${SRHC_EXECUTABLE}" generate "${spec}" -o "${folder}" --json
    RESULT_VARIABLE failed OUTPUT_VARIABLE facts ERROR_VARIABLE complaint)
  if(failed OR NOT facts MATCHES "\"name\": *\"([A-Za-z0-9_]+)\"")
    message(FATAL_ERROR "${SRHC_EXECUTABLE} generate failed (${failed}):\n${complaint}")
  endif()
  set(${name_variable} "${CMAKE_MATCH_1}" PARENT_SCOPE)
  if(facts MATCHES "\"certified\": *false")
    message(STATUS "This controller is not certified; `srhc check` says why")
  endif()
endfunction()

function(_srhc_watch spec)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${spec}" "${SRHC_EXECUTABLE}")
  get_filename_component(beside "${spec}" DIRECTORY)
  file(STRINGS "${spec}" lines ENCODING UTF-8 REGEX "\\.([CcMmNnTt][A-Za-z][A-Za-z])")
  # A quoted file name, perhaps with the name of an array in it after a colon.
  set(suffix "[CcTt][Ss][Vv]|[Tt][Xx][Tt]|[Mm][Aa][Tt]|[Nn][Pp][YyZz]")
  string(REGEX MATCHALL "[^\"';]+\\.(${suffix})" names "${lines}")
  foreach(name IN LISTS names)
    string(STRIP "${name}" name)
    get_filename_component(file "${name}" ABSOLUTE BASE_DIR "${beside}")
    if(EXISTS "${file}")
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
    endif()
  endforeach()
endfunction()
