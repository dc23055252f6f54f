# Builds the library with cargo, in the build tree, and defines the targets that consumers link.

# A debug build of the consumer still gets an optimised library.
set(profile "${THINPLATE_PROFILE}")
if(NOT profile AND (CMAKE_BUILD_TYPE STREQUAL "MinSizeRel" OR is_bare_metal))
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

# The file changes only when a setting does, and the archive is then built again.
set(settings "${PROJECT_BINARY_DIR}/settings.cmake")
file(CONFIGURE OUTPUT "${settings}" @ONLY CONTENT [=[
set(root [[@PROJECT_SOURCE_DIR@]])
set(cargo [[@THINPLATE_CARGO@]])
set(rustc [[@THINPLATE_RUSTC@]])
set(objcopy [[@CMAKE_OBJCOPY@]])
set(ar [[@CMAKE_AR@]])
set(cargo_build [[@cargo_build@]])
set(archive [[@archive@]])
set(profile [[@profile@]])
set(rust_target [[@rust_target@]])
set(rust_flags [[@rust_flags@]])
set(core_from_source [[@core_from_source@]])
set(target_line [[@target_line@]])
set(deployment_target [[@CMAKE_OSX_DEPLOYMENT_TARGET@]])
]=])
add_library(thinplate_probe STATIC EXCLUDE_FROM_ALL cmake/target.c)
target_compile_options(thinplate_probe PRIVATE ${probe_options})
set_target_properties(thinplate_probe PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/*.rs" "${PROJECT_SOURCE_DIR}/make/*.sh")
add_custom_command(
  OUTPUT "${archive}"
  COMMAND "${CMAKE_COMMAND}" "-DSETTINGS=${settings}" "-DPROBE=$<TARGET_FILE:thinplate_probe>"
          -P "${PROJECT_SOURCE_DIR}/cmake/Build.cmake"
  DEPENDS ${sources} Cargo.toml Cargo.lock build.rs cmake/Build.cmake "${settings}" thinplate_probe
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
