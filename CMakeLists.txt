cmake_minimum_required(VERSION 3.20)

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/Cargo.toml" version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(thinplate VERSION ${version} DESCRIPTION "Thin-plate splines" LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" is_top_level)
option(THINPLATE_SHARED "Also build thinplate::shared" OFF)
option(THINPLATE_INSTALL "Add thinplate's install rules" ${is_top_level})
set(THINPLATE_CARGO_BUILD "" CACHE PATH "Where cargo builds; by default in the build tree")
set(THINPLATE_RUST_TARGET "" CACHE STRING "Rust target; by default, that of the C compiler")
set(THINPLATE_PROFILE "" CACHE STRING "archive, archive-small or archive-debug")

include(GNUInstallDirs)
include(cmake/RustTarget.cmake)
include(cmake/Archive.cmake)
if(THINPLATE_INSTALL)
  include(cmake/Install.cmake)
endif()
