//! The thread's floating-point environment: its rounding mode, traps, flush-to-zero and flags.
//!
//! Rust code, and every error bound here, assumes the default one: rounding to nearest, no traps and
//! gradual underflow. A C caller may have any. So each call installs the default, and puts the caller's
//! back before it returns.

use core::hint::black_box;

pub(super) use registers::Environment;

/// Whether the arithmetic rounds to nearest and keeps subnormals. It is asked only on a processor whose
/// registers this module does not know, where [`Environment::install`] does nothing.
pub(super) fn is_default() -> bool {
    if size_of::<Environment>() > 0 {
        return true;
    }
    // A quarter of the last place must be rounded away from either side, and a half must go to even.
    let [one, last, least] = black_box([1.0, f32::EPSILON, f32::MIN_POSITIVE]);
    let found = [one + last * 0.25, one - last * 0.125, one + last * 0.5, least * 0.5];
    found.map(f32::to_bits) == [1.0, 1.0, 1.0, f32::MIN_POSITIVE * 0.5].map(f32::to_bits)
}

#[cfg(all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse2"))]
mod registers {
    use core::arch::asm;

    /// MXCSR, and on 32 bits the x87's environment, because that unit converts 64-bit integers.
    #[derive(Clone, Copy)]
    pub struct Environment {
        sse: u32,
        #[cfg(target_arch = "x86")]
        x87: [u32; 7],
    }

    impl Environment {
        pub const DEFAULT: Self = Self {
            sse: 0x1f80,
            // The control word, no flags, and an empty register stack.
            #[cfg(target_arch = "x86")]
            x87: [0x037f, 0, 0xffff, 0, 0, 0, 0],
        };

        #[inline(always)]
        pub fn current() -> Self {
            let mut found = Self::DEFAULT;
            // SAFETY: these write only their operands. Storing the x87's masks its traps, so it is loaded again.
            unsafe {
                asm!("stmxcsr [{}]", in(reg) &mut found.sse, options(nostack));
                #[cfg(target_arch = "x86")]
                asm!("fnstenv [{0}]", "fldenv [{0}]", in(reg) &mut found.x87, options(nostack));
            }
            found
        }

        #[inline(always)]
        pub unsafe fn install(&self) {
            // SAFETY: the caller's promise. The x87's registers are declared lost, so its stack is empty.
            unsafe {
                asm!("ldmxcsr [{}]", in(reg) &self.sse, options(nostack));
                #[cfg(target_arch = "x86")]
                asm!("fldenv [{}]", in(reg) &self.x87, clobber_abi("C"), options(nostack));
            }
        }
    }
}

/// Defines the environment of a processor on which it is some registers whose default is zero.
#[allow(unused_macros)]
macro_rules! zero_by_default {
    ($count:literal: $($index:literal $read:literal $write:literal),*) => {
        mod registers {
            #[derive(Clone, Copy)]
            pub struct Environment(#[allow(dead_code)] [usize; $count]);

            impl Environment {
                pub const DEFAULT: Self = Self([0; $count]);

                #[inline(always)]
                pub fn current() -> Self {
                    Self([$({
                        let word;
                        // SAFETY: it only reads the register.
                        unsafe { core::arch::asm!($read, out(reg) word, options(nostack)) };
                        word
                    }),*])
                }

                #[inline(always)]
                pub unsafe fn install(&self) {
                    // SAFETY: the caller's promise.
                    $(unsafe { core::arch::asm!($write, in(reg) self.0[$index], options(nostack)) };)*
                }
            }
        }
    };
}

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
zero_by_default!(2: 0 "mrs {}, fpcr" "msr fpcr, {}", 1 "mrs {}, fpsr" "msr fpsr, {}");
// Rust does not tell these processors' float units apart, so `build.rs` or CMake sets `thinplate_fpu`.
#[cfg(all(target_arch = "arm", thinplate_fpu))]
zero_by_default!(1: 0 "vmrs {}, fpscr" "vmsr fpscr, {}");
#[cfg(all(any(target_arch = "riscv32", target_arch = "riscv64"), thinplate_fpu))]
zero_by_default!(1: 0 "csrr {}, 0x003" "csrw 0x003, {}");
#[cfg(not(any(
    all(any(target_arch = "x86_64", target_arch = "x86"), target_feature = "sse2"),
    all(target_arch = "aarch64", target_feature = "neon"),
    all(any(target_arch = "arm", target_arch = "riscv32", target_arch = "riscv64"), thinplate_fpu),
)))]
zero_by_default!(0:);
