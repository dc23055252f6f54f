//! The panic handler of a static library built without `std`.
#![allow(unsafe_code)]

/// Only a bug in this crate gets here. It stops at an undefined instruction, where a debugger or
/// the fault handler finds it, and needs nothing from the C library.
#[panic_handler]
fn trap(_: &core::panic::PanicInfo) -> ! {
    loop {
        #[cfg(target_arch = "wasm32")]
        core::arch::wasm32::unreachable();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        // SAFETY: the instruction only traps.
        unsafe {
            core::arch::asm!("ud2", options(nomem, nostack));
        }
        #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
        // SAFETY: the instruction only traps.
        unsafe {
            core::arch::asm!("udf #0", options(nomem, nostack));
        }
        #[cfg(any(target_arch = "riscv32", target_arch = "riscv64"))]
        // SAFETY: the instruction only traps.
        unsafe {
            core::arch::asm!("unimp", options(nomem, nostack));
        }
    }
}

// The prebuilt `core` and compiler built-ins name `rust_eh_personality` for unwinding, which never happens
// here. Without a definition, a program that took their `fmod`, say, would not link. A weak one gives
// way to that of another Rust library.
#[cfg(all(unix, not(target_vendor = "apple"), not(target_family = "wasm")))]
core::arch::global_asm!(".weak rust_eh_personality", ".text", "rust_eh_personality:");
#[cfg(target_vendor = "apple")]
core::arch::global_asm!(
    ".globl _rust_eh_personality",
    ".weak_definition _rust_eh_personality",
    ".p2align 2",
    "_rust_eh_personality: nop"
);
// MinGW's linker takes no weak definition from an archive. MSVC's targets have no such name.
#[cfg(all(windows, not(target_env = "msvc")))]
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
