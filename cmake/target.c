/* Chooses the Rust target that matches the compiler and flags that this file is compiled with. The
 * compiler's own macros reflect every flag, such as -mcpu, -march, -m32 and -mfloat-abi.
 *
 * It defines TARGET, or else REFUSAL with the cause. CPU and FEATURES refine the target; a feature
 * that is taken away needs `core` compiled from source. RustTarget.cmake reads the string at the end. */

#if defined(__BYTE_ORDER__) && defined(__ORDER_BIG_ENDIAN__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define REFUSAL "it is big-endian"

#elif defined(__ILP32__) && (defined(__x86_64__) || defined(__aarch64__))
#define REFUSAL "it has 32-bit pointers on a 64-bit processor"

/* Plain i686, which is what -m32 gives, is taken to have SSE2. */
#elif defined(__i386__) && !defined(__SSE2__) && (defined(__SSE__) || !defined(__i686__))
#define REFUSAL "the error bounds need SSE2, which this x86 processor lacks"

#elif defined(__aarch64__) && !defined(__ARM_NEON) && !defined(_MSC_VER)
#define REFUSAL "it has no float registers"

#elif defined(__wasm32__)
#if defined(__EMSCRIPTEN__)
#define TARGET "wasm32-unknown-emscripten"
#elif defined(__wasi__)
#define TARGET "wasm32-wasip1"
#else
#define TARGET "wasm32-unknown-unknown"
#endif

/* RISC-V has no target for most sets of extensions, so the nearest is adjusted. */
#elif defined(__riscv) && __riscv_xlen == 32 && !defined(__linux__)
#if defined(__riscv_32e)
#define TARGET "riscv32e-unknown-none-elf"
#elif defined(__riscv_float_abi_double) /* the only ilp32d; nothing of Linux is used */
#define TARGET "riscv32gc-unknown-linux-gnu"
#define IS_BORROWED
#elif defined(__riscv_float_abi_single)
#define TARGET "riscv32imafc-unknown-none-elf"
#elif defined(__riscv_muldiv) && defined(__riscv_compressed) && defined(__riscv_atomic)
#define TARGET "riscv32imac-unknown-none-elf"
#elif defined(__riscv_muldiv) && defined(__riscv_compressed)
#define TARGET "riscv32imc-unknown-none-elf"
#else
#define TARGET "riscv32i-unknown-none-elf"
#endif
/* The targets with a float ABI have M, A and C. Of the others, only the two chosen for them do. */
#if !defined(__riscv_float_abi_soft)
#define CHANGE(addition, removal) removal
#elif defined(__riscv_muldiv) && defined(__riscv_compressed) && !defined(__riscv_32e)
#define CHANGE(addition, removal) ""
#else
#define CHANGE(addition, removal) addition
#endif
#if defined(__riscv_muldiv)
#define MULTIPLY CHANGE("+m,", "")
#else
#define MULTIPLY CHANGE("", "-m,-zmmul,")
#endif
#if defined(__riscv_atomic)
#define ATOMIC ""
#else
#define ATOMIC CHANGE("", "-a,-zaamo,-zalrsc,")
#endif
#if defined(__riscv_compressed)
#define COMPRESSED CHANGE("+c,", "")
#else
#define COMPRESSED CHANGE("", "-c,-zca,-zcf,-zcd,")
#endif
#if defined(__riscv_flen) && __riscv_flen == 64 && !defined(__riscv_float_abi_double)
#define FLOATS "+f,+d,"
#elif defined(__riscv_flen) && defined(__riscv_float_abi_soft)
#define FLOATS "+f,"
#else
#define FLOATS ""
#endif
#define FEATURES MULTIPLY ATOMIC COMPRESSED FLOATS

#elif defined(__riscv) && !(defined(__riscv_muldiv) && defined(__riscv_atomic) && defined(__riscv_compressed))
#define REFUSAL "this RISC-V system needs the extensions M, A and C"

#elif defined(__ANDROID__)
#if defined(__aarch64__)
#define TARGET "aarch64-linux-android"
#elif defined(__arm__) && __ARM_ARCH >= 7
#define TARGET "armv7-linux-androideabi"
#elif defined(__x86_64__)
#define TARGET "x86_64-linux-android"
#elif defined(__i386__)
#define TARGET "i686-linux-android"
#endif

#elif defined(__APPLE__)
#if defined(__aarch64__)
#define PROCESSOR "aarch64"
#else
#define PROCESSOR "x86_64"
#endif
#if !defined(__aarch64__) && !defined(__x86_64__) || defined(__arm64e__)
#elif defined(__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__)
#define TARGET PROCESSOR "-apple-darwin"
#elif defined(__ENVIRONMENT_IPHONE_OS_VERSION_MIN_REQUIRED__)
#if __is_target_environment(macabi)
#define TARGET PROCESSOR "-apple-ios-macabi"
#elif __is_target_environment(simulator) && defined(__aarch64__)
#define TARGET "aarch64-apple-ios-sim"
#else
#define TARGET PROCESSOR "-apple-ios"
#endif
#endif

#elif defined(_WIN32)
#if defined(_MSC_VER)
#define SYSTEM "-pc-windows-msvc"
#elif defined(__aarch64__)
#define SYSTEM "-pc-windows-gnullvm"
#else
#define SYSTEM "-pc-windows-gnu"
#endif
#if defined(_M_ARM64EC)
#elif defined(__x86_64__) || defined(_M_X64)
#define TARGET "x86_64" SYSTEM
#elif defined(__i386__) || defined(_M_IX86)
#define TARGET "i686" SYSTEM
#elif defined(__aarch64__) || defined(_M_ARM64)
#define TARGET "aarch64" SYSTEM
#endif

#elif defined(__linux__)
/* musl has no macro of its own. It is the C library whose features.h does not say glibc. */
#if defined(__has_include)
#if __has_include(<features.h>) && __STDC_HOSTED__
#include <features.h>
#if !defined(__GLIBC__)
#define SYSTEM "-unknown-linux-musl"
#endif
#endif
#endif
#ifndef SYSTEM
#define SYSTEM "-unknown-linux-gnu"
#endif
#if defined(__x86_64__)
#define TARGET "x86_64" SYSTEM
#elif defined(__i386__)
#define TARGET "i686" SYSTEM
#elif defined(__aarch64__)
#define TARGET "aarch64" SYSTEM
#elif defined(__arm__) && defined(__ARM_PCS_VFP) && !(__ARM_FP & 8)
#define REFUSAL "its float unit has no double precision"
#elif defined(__arm__) && defined(__ARM_ARCH_ISA_ARM)
#if defined(__ARM_PCS_VFP)
#define ABI "eabihf"
#else
#define ABI "eabi"
#endif
#if __ARM_ARCH >= 7
#define TARGET "armv7" SYSTEM ABI
#elif __ARM_ARCH == 6
#define TARGET "arm" SYSTEM ABI
#elif __ARM_ARCH == 5 && !defined(__ARM_PCS_VFP)
#define TARGET "armv5te" SYSTEM ABI
#endif
#elif defined(__riscv_float_abi_double) && __riscv_xlen == 64
#define TARGET "riscv64gc" SYSTEM
#elif defined(__riscv_float_abi_double)
#define TARGET "riscv32gc" SYSTEM
#endif

/* What is left is bare metal, under any name that CMake has for it, or a system of its own. */
#elif defined(__unix__)

#elif defined(__aarch64__)
#define TARGET "aarch64-unknown-none"

#elif defined(__riscv_float_abi_double)
#define TARGET "riscv64gc-unknown-none-elf"
#elif defined(__riscv_float_abi_soft)
#define TARGET "riscv64imac-unknown-none-elf"

#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#if defined(__ARM_FP) && (__ARM_FP & 4)
#define HAS_FPU
#endif
#if defined(__ARM_PCS_VFP)
#define ABI "-none-eabihf"
#else
#define ABI "-none-eabi"
#endif
#if defined(__ARM_PCS_VFP) && !defined(HAS_FPU)
#define REFUSAL "it passes floats in registers but has no float unit, so use -mfloat-abi=softfp"
#elif defined(__ARM_ARCH_6M__)
#define TARGET "thumbv6m" ABI
#elif defined(__ARM_ARCH_7M__) && !defined(__ARM_PCS_VFP)
#define TARGET "thumbv7m" ABI
#elif defined(__ARM_ARCH_7EM__)
#define TARGET "thumbv7em" ABI
#if defined(HAS_FPU) && (__ARM_FP & 8)
#define CPU "cortex-m7"
#elif defined(HAS_FPU) && !defined(__ARM_PCS_VFP)
#define CPU "cortex-m4"
#endif
#elif defined(__ARM_ARCH_8M_BASE__)
#define TARGET "thumbv8m.base" ABI
#elif defined(__ARM_ARCH_8M_MAIN__) || defined(__ARM_ARCH_8_1M_MAIN__)
#define TARGET "thumbv8m.main" ABI
#if defined(HAS_FPU) && (__ARM_FP & 8)
#define FEATURES "+fp-armv8d16,"
#elif defined(HAS_FPU) && !defined(__ARM_PCS_VFP)
#define FEATURES "+fp-armv8d16sp,"
#endif
#endif
#endif

#ifndef TARGET
#define TARGET ""
#endif
#ifndef CPU
#define CPU ""
#endif
#ifndef FEATURES
#define FEATURES ""
#endif
#ifndef REFUSAL
#define REFUSAL ""
#endif
#if defined(IS_BORROWED)
#define TRAITS "fpu borrowed"
#elif defined(HAS_FPU) || defined(__riscv_flen) && __riscv_xlen == 32
#define TRAITS "fpu"
#else
#define TRAITS ""
#endif

extern const char thinplate_target[];
const char thinplate_target[] =
    "\nthinplate-target|" TARGET "|" CPU "|" FEATURES "|" TRAITS "|" REFUSAL "|\n";
