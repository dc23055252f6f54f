# Sets rust_target to the Rust target that matches the C compiler, or to nothing for the host's.

include(CheckCSourceCompiles)

# Sets `result` to whether a preprocessor condition holds. The compiler's own macros reflect every
# flag of a toolchain file, such as -mcpu and -mfloat-abi.
function(thinplate_compiler_has result condition)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  set(CMAKE_REQUIRED_QUIET ON)
  get_directory_property(options COMPILE_OPTIONS)
  list(FILTER options INCLUDE REGEX "^-m")
  list(JOIN options " " CMAKE_REQUIRED_FLAGS)
  string(MAKE_C_IDENTIFIER "thinplate_has_${condition}" cached)
  check_c_source_compiles("#if !(${condition})\n#error\n#endif\nint main(void) { return 0; }" ${cached})
  set(${result} ${${cached}} PARENT_SCOPE)
endfunction()

function(thinplate_find_rust_target result)
  # Pairs of a condition and a target. The first that holds wins.
  if(CMAKE_SYSTEM_NAME MATCHES "^Generic")
    set(choices
        "__ARM_ARCH_8M_BASE__" thumbv8m.base-none-eabi
        "(__ARM_ARCH_8M_MAIN__ || __ARM_ARCH_8_1M_MAIN__) && __ARM_PCS_VFP" thumbv8m.main-none-eabihf
        "__ARM_ARCH_8M_MAIN__ || __ARM_ARCH_8_1M_MAIN__" thumbv8m.main-none-eabi
        "__ARM_ARCH_7EM__ && __ARM_PCS_VFP" thumbv7em-none-eabihf
        "__ARM_ARCH_7EM__" thumbv7em-none-eabi
        "__ARM_ARCH_7M__" thumbv7m-none-eabi
        "__ARM_ARCH_6M__" thumbv6m-none-eabi
        "__aarch64__" aarch64-unknown-none
        "__riscv_xlen == 32 && __riscv_float_abi_single" riscv32imafc-unknown-none-elf
        "__riscv_xlen == 32 && __riscv_float_abi_soft && __riscv_atomic" riscv32imac-unknown-none-elf
        "__riscv_xlen == 32 && __riscv_float_abi_soft" riscv32imc-unknown-none-elf
        "__wasm32__" wasm32-unknown-unknown)
  elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    set(choices
        "__x86_64__" x86_64-unknown-linux-gnu
        "__i386__" i686-unknown-linux-gnu
        "__aarch64__" aarch64-unknown-linux-gnu
        "__ARM_ARCH >= 7 && __ARM_PCS_VFP" armv7-unknown-linux-gnueabihf
        "__arm__ && __ARM_PCS_VFP" arm-unknown-linux-gnueabihf
        "__riscv_xlen == 64" riscv64gc-unknown-linux-gnu)
  endif()
  while(choices)
    list(POP_FRONT choices condition target)
    thinplate_compiler_has(holds "${condition}")
    if(holds)
      set(${result} ${target} PARENT_SCOPE)
      return()
    endif()
  endwhile()
  message(FATAL_ERROR "thinplate does not know the Rust target for this toolchain. "
                      "Set THINPLATE_RUST_TARGET to a line of `rustc --print target-list`.")
endfunction()

set(rust_target "${THINPLATE_RUST_TARGET}")
if(NOT rust_target AND CMAKE_CROSSCOMPILING)
  thinplate_find_rust_target(rust_target)
  message(STATUS "thinplate: Rust target ${rust_target}")
endif()
