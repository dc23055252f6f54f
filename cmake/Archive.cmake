# Builds the library with cargo, in the build tree, and defines the targets that consumers link.

find_program(THINPLATE_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin"
             NO_CMAKE_FIND_ROOT_PATH)
if(NOT THINPLATE_CARGO)
  message(FATAL_ERROR "thinplate is built by cargo, which was not found. Install Rust 1.89 or "
                      "later with rustup, or set THINPLATE_CARGO.")
endif()

# A debug build of the consumer still gets an optimised library.
set(profile "${THINPLATE_PROFILE}")
if(NOT profile AND (CMAKE_BUILD_TYPE STREQUAL "MinSizeRel" OR rust_target MATCHES "^(thumb|riscv32)"))
  set(profile archive-small)
elseif(NOT profile)
  set(profile archive)
endif()

set(archive_name "${CMAKE_STATIC_LIBRARY_PREFIX}thinplate${CMAKE_STATIC_LIBRARY_SUFFIX}")
set(archive "${PROJECT_BINARY_DIR}/${archive_name}")
set(cargo_build "${PROJECT_BINARY_DIR}/cargo")
if(THINPLATE_CARGO_BUILD)
  set(cargo_build "${THINPLATE_CARGO_BUILD}")
endif()
cmake_path(SET built NORMALIZE "${cargo_build}/${rust_target}/${profile}/${archive_name}")

set(cargo "${THINPLATE_CARGO}")
set(finish "${CMAKE_COMMAND}" -E copy)
if(CMAKE_HOST_UNIX)
  cmake_path(GET THINPLATE_CARGO PARENT_PATH cargo_folder)
  set(cargo "${CMAKE_COMMAND}" -E env "CARGO=${THINPLATE_CARGO}" "PATH=${cargo_folder}:$ENV{PATH}"
            sh "${PROJECT_SOURCE_DIR}/make/cargo.sh")
  set(finish "${CMAKE_COMMAND}" -E env "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}"
             sh "${PROJECT_SOURCE_DIR}/make/localize.sh")
endif()
if(rust_target)
  set(target_option --target ${rust_target})
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/*.rs" "${PROJECT_SOURCE_DIR}/make/*.sh")
add_custom_command(
  OUTPUT "${archive}"
  COMMAND ${cargo} rustc --manifest-path "${PROJECT_SOURCE_DIR}/Cargo.toml" --locked
          --lib --crate-type staticlib --no-default-features --features capi,panic-handler
          --profile ${profile} --target-dir "${cargo_build}" ${target_option}
  COMMAND ${finish} "${built}" "${archive}"
  DEPENDS ${sources} "${PROJECT_SOURCE_DIR}/Cargo.toml" "${PROJECT_SOURCE_DIR}/Cargo.lock"
  COMMENT "Building thinplate with cargo"
  USES_TERMINAL VERBATIM)
add_custom_target(thinplate_archive ALL DEPENDS "${archive}")

add_library(thinplate::thinplate STATIC IMPORTED GLOBAL)
set_target_properties(thinplate::thinplate PROPERTIES
  IMPORTED_LOCATION "${archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include")
add_dependencies(thinplate::thinplate thinplate_archive)

if(THINPLATE_SHARED)
  if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    message(FATAL_ERROR "THINPLATE_SHARED needs an ELF platform")
  endif()
  # The archive is one object, so a reference to any function brings in all of them.
  set(stub "${PROJECT_BINARY_DIR}/shared.c")
  file(CONFIGURE OUTPUT "${stub}" CONTENT "#include <thinplate.h>\n")
  add_library(thinplate_shared SHARED "${stub}")
  add_library(thinplate::shared ALIAS thinplate_shared)
  target_link_libraries(thinplate_shared PRIVATE thinplate::thinplate)
  target_link_options(thinplate_shared PRIVATE "LINKER:-u,thinplate_version" "LINKER:--no-undefined")
  target_include_directories(thinplate_shared PUBLIC "${PROJECT_SOURCE_DIR}/include")
  set_target_properties(thinplate_shared PROPERTIES
    OUTPUT_NAME thinplate VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
