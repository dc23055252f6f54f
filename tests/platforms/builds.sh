#!/usr/bin/env bash
# builds.sh [PLATFORM...]
#
# Builds the archive for each platform through CMake, links all of it with the C toolchain's default
# libraries, checks what it calls, and runs the C and C++ tests where there is an emulator.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../.." && pwd)
# shellcheck source=tests/check.sh
. "$here/../check.sh"
kept=$root/target/platforms

# build NAME SYSTEM TOOL_PREFIX ARGUMENT...: leaves its folder in `folder`.
build() {
  folder=$work/$1
  cmake -S "$here" -B "$folder" -DCMAKE_SYSTEM_NAME="$2" -DCMAKE_C_COMPILER="$3gcc" \
    -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DTHINPLATE_CARGO_BUILD="$kept" "${@:4}"
  cmake --build "$folder"
  sh "$here/symbols.sh" "$3nm" "$folder/thinplate/libthinplate.a"
}

# tested NAME SYSTEM TOOL_PREFIX EMULATOR
tested() {
  build "$1" "$2" "$3" -DC_TESTS=ON -DCMAKE_CXX_COMPILER="$3g++" -DCMAKE_C_FLAGS=-O1 \
    -DCMAKE_EXE_LINKER_FLAGS=-static -DCMAKE_CROSSCOMPILING_EMULATOR="$4"
  ctest --test-dir "$folder" --output-on-failure --no-tests=error
}

# bare NAME TOOL_PREFIX FLAGS
bare() {
  local specs="--specs=nosys.specs"
  [ "$2" = arm-none-eabi- ] || specs="--specs=picolibc.specs --oslib=semihost -Wl,--no-gc-sections,--defsym=__flash_size=4M,--defsym=__ram_size=1M"
  build "$1" Generic "$2" -DCMAKE_C_FLAGS="$3 ${specs%% *}" -DCMAKE_EXE_LINKER_FLAGS="${specs#"${specs%% *}"}" \
    '-DCMAKE_LINK_LIBRARY_USING_WHOLE_ARCHIVE=LINKER:--whole-archive;<LINK_ITEM>;LINKER:--no-whole-archive' \
    -DCMAKE_LINK_LIBRARY_USING_WHOLE_ARCHIVE_SUPPORTED=ON
  "$2objdump" --disassemble "$folder/thinplate/libthinplate.a" >"$work/code"
}

# riscv NAME FLAGS EXTENSIONS: the object may claim only the single-letter extensions given.
riscv() {
  bare "$1" riscv64-unknown-elf- "$2"
  riscv64-unknown-elf-readelf -A "$folder/thinplate/libthinplate.a" | grep -o 'rv32[^"]*' | tee "$work/claimed"
  [ "$(sed 's/^rv32//' "$work/claimed" | tr _ '\n' | grep -v '^z' | cut -c 1 | tr -d '\n')" = "$3" ]
  # A compressed instruction is printed as four digits.
  [[ $3 == *c* ]] || ! grep -E '^ *[0-9a-f]+:\s+[0-9a-f]{4}\s' "$work/code"
}

windows() {
  export WINEDEBUG=-all WINEPREFIX=$kept/wine
  tested windows Windows x86_64-w64-mingw32- wine
  wineserver --kill || true
}

aarch64() { tested aarch64 Linux aarch64-linux-gnu- qemu-aarch64; }
i686() { tested i686 Linux i686-linux-gnu- qemu-i386; }

macos() {
  make -s -C "$root" -f make/archive.mk BUILD=target/platforms/macos CARGO_BUILD=target/platforms \
    RUST_TARGET=aarch64-apple-darwin AR=llvm-ar archive
  sh "$here/symbols.sh" llvm-nm "$kept/macos/libthinplate.a"
  llvm-ar p "$kept/macos/libthinplate.a" >"$work/whole.o"
  for input in "$kept/macos/libthinplate.a" "$work/whole.o"; do
    "$root/target/python/bin/python" -m ziglang cc -target aarch64-macos -Wall -Wextra -Werror \
      -I"$root/include" "$here/../consumers/c/main.c" "$input" -o "$work/macos"
    llvm-readobj --file-headers "$work/macos" | grep 'Mach-O arm64'
  done
}

wasm() {
  sh "$root/make/cargo.sh" rustc --manifest-path "$root/Cargo.toml" --lib --crate-type staticlib --profile archive-small \
    --no-default-features --features capi,panic-handler --target-dir "$kept" --target wasm32-unknown-unknown -- -Dwarnings
  # shellcheck disable=SC2046 # A list of words.
  wasm-ld --no-entry $(grep -o 'thinplate_[a-z0-9_]*(' "$root/include/thinplate.h" | tr -d '(' | sed 's/^/--export=/') \
    "$kept/wasm32-unknown-unknown/archive-small/libthinplate.a" -o "$work/whole.wasm"
}

cortex_m0() { bare m0 arm-none-eabi- -mcpu=cortex-m0plus; }

cortex_m7() {
  bare m7 arm-none-eabi- "-mcpu=cortex-m7 -mfloat-abi=softfp"
  grep -q 'vmul.f64' "$work/code"
  grep -q 'vmsr' "$work/code"
}

rv32ec() { riscv ec "-march=rv32ec -mabi=ilp32e" ec; }
rv32imf() { riscv imf "-march=rv32imf -mabi=ilp32f" imf; }
ilp32d() { riscv gc "-march=rv32imafdc -mabi=ilp32d" imafdc; }

[ $# -gt 0 ] || set -- windows aarch64 macos wasm cortex_m0 cortex_m7 rv32ec rv32imf ilp32d
mkdir -p "$kept"
for platform; do check "$platform" "$platform"; done
summarise
