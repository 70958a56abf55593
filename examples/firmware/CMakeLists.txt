cmake_minimum_required(VERSION 3.20)
project(tones C)

find_program(REMEZ remez REQUIRED)
file(GLOB specs CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/specs/*.toml")

foreach(spec IN LISTS specs)
  get_filename_component(name "${spec}" NAME_WE)
  set(header "${CMAKE_CURRENT_BINARY_DIR}/${name}.h")
  # A missed limit fails this command and leaves the old header as it was.
  add_custom_command(
    OUTPUT "${header}"
    COMMAND "${REMEZ}" design "${spec}" -q -o "${header}" --depfile "${header}.d"
    DEPENDS "${spec}"
    DEPFILE "${header}.d"
    COMMENT "Designing ${name}.h"
    VERBATIM)
  list(APPEND headers "${header}")
endforeach()

add_executable(tones main.c ${headers})
target_compile_features(tones PRIVATE c_std_99)
target_include_directories(tones PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(tones PRIVATE m)
