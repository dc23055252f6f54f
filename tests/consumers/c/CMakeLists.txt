# A consumer that gets thinplate by FROM: package, subdirectory or git (both at SOURCE).
cmake_minimum_required(VERSION 3.20)
project(consumer C)

if(FROM STREQUAL "package")
  find_package(thinplate 0.1 REQUIRED COMPONENTS shared)
  add_executable(shared_consumer main.c)
  target_link_libraries(shared_consumer PRIVATE thinplate::shared)
elseif(FROM STREQUAL "subdirectory")
  add_subdirectory("${SOURCE}" thinplate)
else()
  include(FetchContent)
  FetchContent_Declare(thinplate GIT_REPOSITORY "file://${SOURCE}" GIT_TAG main)
  FetchContent_MakeAvailable(thinplate)
endif()

add_executable(consumer main.c)
target_compile_options(consumer PRIVATE -Wall -Wextra -Werror)
target_link_libraries(consumer PRIVATE thinplate::thinplate)
