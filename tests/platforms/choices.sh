#!/usr/bin/env bash
# CMake's choice of the Rust target, for each line of toolchains.txt and each way of giving flags.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=tests/check.sh
. "$here/../check.sh"

# configures EXPECTED ARGUMENT...: in the build tree as it is.
configures() {
  local printed
  printed=$(cmake -S "$here" -B "$work/build" -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY \
    -DCMAKE_C_LINK_LIBRARY_USING_WHOLE_ARCHIVE_SUPPORTED=ON "${@:2}" 2>&1) || true
  echo "$printed"
  if [[ $1 == error:* ]]; then
    echo "$printed" | tr -s ' \n' ' ' | grep -F 'thinplate has no Rust target' | grep -F "${1#error: }"
  else
    grep -qxF -- "-- thinplate: Rust target $1" <<<"$printed"
  fi
}

chooses() {
  rm -rf "$work/build"
  configures "$@"
}

while IFS='|' read -r system compiler flags choice; do
  arguments=(-DCMAKE_C_COMPILER="${compiler// /}" -DCMAKE_C_FLAGS="$flags")
  [ "${system// /}" = native ] || arguments+=(-DCMAKE_SYSTEM_NAME="${system// /}")
  check "$(echo "$compiler$flags:$choice" | xargs)" chooses "${choice# }" "${arguments[@]}"
done < <(grep -v '^#' "$here/toolchains.txt")

arm=(-DCMAKE_SYSTEM_NAME=Generic -DCMAKE_C_COMPILER=arm-none-eabi-gcc)
check "flags in generator expressions" chooses thumbv7em-none-eabihf "${arm[@]}" \
  '-DOPTIONS=$<$<COMPILE_LANGUAGE:C,CXX>:-mcpu=cortex-m4;-mfloat-abi=hard>;$<$<CONFIG:Other>:-mcpu=cortex-m3>'
check "then another processor in the same build tree" configures thumbv6m-none-eabi -DOPTIONS=-mcpu=cortex-m0plus
check "flags of the build type" chooses thumbv7m-none-eabi "${arm[@]}" -DCMAKE_BUILD_TYPE=Release \
  -DCMAKE_C_FLAGS_RELEASE=-mcpu=cortex-m3
apple=(-DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_C_COMPILER=clang -DCMAKE_C_COMPILER_TARGET=x86_64-apple-macos11
  -DCMAKE_C_COMPILER_WORKS=ON -DCMAKE_OSX_SYSROOT=/)
check "CMAKE_OSX_ARCHITECTURES" chooses aarch64-apple-darwin "${apple[@]}" -DCMAKE_OSX_ARCHITECTURES=arm64
check "a universal binary" chooses "error: lipo" "${apple[@]}" '-DCMAKE_OSX_ARCHITECTURES=arm64;x86_64'

hidden_flags() {
  chooses thumbv7m-none-eabi "${arm[@]}" -DCMAKE_C_FLAGS=-mcpu=cortex-m3 -DSDK_FLAGS=-mcpu=cortex-m0 \
    '-DOPTIONS=$<TARGET_PROPERTY:sdk_flags,FLAGS>'
  (cmake --build "$work/build" 2>&1 || true) | tr -s ' \n' ' ' | grep 'flags call for another'
}
check "flags that only the build sees stop it" hidden_flags
summarise
