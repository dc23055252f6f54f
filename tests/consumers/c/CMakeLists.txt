# A consumer that gets thinplate by FROM: package, subdirectory (at SOURCE) or git (at URL).
cmake_minimum_required(VERSION 3.20)
project(consumer C)

if(FROM STREQUAL "package") # once installed
  find_package(thinplate 0.1 REQUIRED)
elseif(FROM STREQUAL "subdirectory")
  add_subdirectory("${SOURCE}" thinplate)
else()
  include(FetchContent)
  FetchContent_Declare(thinplate GIT_REPOSITORY "${URL}" GIT_TAG main)
  FetchContent_MakeAvailable(thinplate)
endif()

add_executable(consumer main.c)
target_link_libraries(consumer PRIVATE thinplate::thinplate)
target_compile_options(consumer PRIVATE -Wall -Wextra -Werror)

if(FROM STREQUAL "package")
  find_package(thinplate 0.1 REQUIRED COMPONENTS shared)
  add_executable(shared_consumer main.c)
  target_link_libraries(shared_consumer PRIVATE thinplate::shared)
endif()
