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

/// The prebuilt `core` names this for unwinding, which never happens here. An optimised build drops
/// the reference; a debug build would not link without a definition.
#[cfg(all(debug_assertions, not(target_os = "none")))]
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}
