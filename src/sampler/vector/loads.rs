//! Vectors with one pixel in each lane, and the loads that fill them.
//!
//! Gather instructions are slow on many processors. So each pixel's taps in one row, which are adjacent, come in
//! one load of 4, 8 or 16 bytes, and the loads are then transposed.
#![allow(unsafe_code)]

use fearless_simd::*;

use crate::sampler::lanes::Lanes;

/// The most 32-bit words that the taps of a row have.
const ROW_WORDS: usize = 16;

/// The bytes that are loaded for taps that span some.
pub(super) const fn loaded(bytes: usize) -> usize {
    let rest = bytes % 16;
    bytes - rest + if rest == 0 { 0 } else { rest.next_multiple_of(4).next_power_of_two() }
}

/// What the loop over a run needs besides arithmetic.
pub(super) trait Vectors: Lanes<Row = [<Self as Lanes>::Int; ROW_WORDS]> {
    const COUNT: usize;

    fn run(self, body: impl FnOnce());
    fn load(self, words: &[u32]) -> Self::Int;
    fn store(self, values: Self::Int, words: &mut [u32]);

    /// # Safety
    ///
    /// For each lane, [`loaded`]`(bytes)` bytes must be readable at its address after `start`.
    unsafe fn row(self, start: *const u8, addresses: &[u32], bytes: usize) -> Self::Row;
}

/// An instruction set that can load each lane's bytes.
pub trait Loads: Simd {
    /// The first 1, 2 or 4 words at each lane's pointer.
    ///
    /// # Safety
    ///
    /// They must be readable.
    unsafe fn transposed(self, at: impl Fn(usize) -> *const u8, words: &mut [Self::i32s]);
}

impl<S: Loads> Lanes for S {
    type Int = S::i32s;
    type Float = S::f32s;
    type Row = [S::i32s; ROW_WORDS];

    #[inline(always)]
    fn int(self, value: i32) -> S::i32s {
        SimdBase::splat(self, value)
    }
    #[inline(always)]
    fn float(self, value: f32) -> S::f32s {
        SimdBase::splat(self, value)
    }
    #[inline(always)]
    fn convert(self, values: S::i32s) -> S::f32s {
        values.to_float()
    }
    #[inline(always)]
    fn as_float(self, bits: S::i32s) -> S::f32s {
        S::f32s::from_bits(bits.cast_unsigned())
    }
    #[inline(always)]
    fn as_int(self, values: S::f32s) -> S::i32s {
        values.to_bits().cast_signed()
    }
    #[inline(always)]
    unsafe fn number(self, row: &Self::Row, at: usize, size: usize) -> S::i32s {
        let (bits, before) = (8 * size as u32, 8 * (at % 4) as u32);
        let word = row[at / 4].cast_unsigned()
            >> if cfg!(target_endian = "big") { 32 - bits - before } else { before };
        word.cast_signed() & self.int((u32::MAX >> (32 - bits)) as i32)
    }
}

impl<S: Loads> Vectors for S {
    const COUNT: usize = S::i32s::LEN;

    #[inline(always)]
    fn run(self, body: impl FnOnce()) {
        self.vectorize(body);
    }
    #[inline(always)]
    fn load(self, words: &[u32]) -> S::i32s {
        S::u32s::from_slice(self, &words[..Self::COUNT]).cast_signed()
    }
    #[inline(always)]
    fn store(self, values: S::i32s, words: &mut [u32]) {
        values.cast_unsigned().store_slice(&mut words[..Self::COUNT]);
    }

    #[inline(always)]
    unsafe fn row(self, start: *const u8, addresses: &[u32], bytes: usize) -> Self::Row {
        let (mut row, words) = ([self.int(0); ROW_WORDS], loaded(bytes) / 4);
        crate::sampler::each::<true>(
            words.div_ceil(4),
            #[inline(always)]
            |part| {
                let at = {
                    #[inline(always)]
                    |lane: usize| start.wrapping_add(addresses[lane] as usize + 16 * part)
                };
                // SAFETY: the caller's promise.
                unsafe { self.transposed(at, &mut row[4 * part..words.min(4 * part + 4)]) };
            },
        );
        row
    }
}

/// For vectors of four lanes.
macro_rules! loads_of_four {
    ($isa:ty) => {
        impl Loads for $isa {
            #[inline(always)]
            unsafe fn transposed(self, at: impl Fn(usize) -> *const u8, words: &mut [i32x4<Self>]) {
                // SAFETY: the caller's promise.
                unsafe {
                    let pair = {
                        #[inline(always)]
                        |lane| at(lane).cast::<[i32; 2]>().read_unaligned()
                    };
                    match words {
                        [only] => {
                            *only = i32x4::simd_from(
                                self,
                                [0, 1, 2, 3].map(
                                    #[inline(always)]
                                    |lane| at(lane).cast::<i32>().read_unaligned(),
                                ),
                            )
                        }
                        [first, second] => {
                            let [[a, b], [c, d], [e, f], [g, h]] =
                                [pair(0), pair(1), pair(2), pair(3)];
                            (*first, *second) =
                                i32x4::simd_from(self, [a, b, c, d]).deinterleave([e, f, g, h]);
                        }
                        _ => {
                            let all = {
                                #[inline(always)]
                                |lane| {
                                    i32x4::simd_from(
                                        self,
                                        at(lane).cast::<[i32; 4]>().read_unaligned(),
                                    )
                                }
                            };
                            let ((a, b), (c, d)) =
                                (all(0).interleave(all(2)), all(1).interleave(all(3)));
                            ((words[0], words[1]), (words[2], words[3])) =
                                (a.interleave(c), b.interleave(d));
                        }
                    }
                }
            }
        }
    };
}
#[cfg(x86_vectors)]
loads_of_four!(Sse2);
#[cfg(neon_vectors)]
loads_of_four!(Neon);

#[cfg(x86_vectors)]
impl Loads for Avx2 {
    #[inline(always)]
    unsafe fn transposed(self, at: impl Fn(usize) -> *const u8, words: &mut [i32x8<Self>]) {
        use core::arch::x86_64::*;
        let vector = {
            #[inline(always)]
            |words: __m256| {
                // SAFETY: the token proves that the processor has AVX2.
                i32x8::simd_from(self, unsafe { _mm256_castps_si256(words) })
            }
        };
        // SAFETY: as above, and the caller's promise.
        unsafe {
            match words {
                [only] => {
                    let word = {
                        #[inline(always)]
                        |lane| _mm256_set1_ps(at(lane).cast::<f32>().read_unaligned())
                    };
                    let two = {
                        #[inline(always)]
                        |lane| _mm256_blend_ps::<0xaa>(word(lane), word(lane + 1))
                    };
                    let four = {
                        #[inline(always)]
                        |lane| _mm256_blend_ps::<0xcc>(two(lane), two(lane + 2))
                    };
                    *only = vector(_mm256_blend_ps::<0xf0>(four(0), four(4)));
                }
                [first, second] => {
                    let pair = {
                        #[inline(always)]
                        |lane| {
                            _mm256_castpd_ps(_mm256_set1_pd(
                                at(lane).cast::<f64>().read_unaligned(),
                            ))
                        }
                    };
                    let two = {
                        #[inline(always)]
                        |lane| _mm256_blend_ps::<0xcc>(pair(lane), pair(lane + 1))
                    };
                    let (a, b) = (
                        _mm256_blend_ps::<0xf0>(two(0), two(4)),
                        _mm256_blend_ps::<0xf0>(two(2), two(6)),
                    );
                    (*first, *second) = (
                        vector(_mm256_shuffle_ps::<0x88>(a, b)),
                        vector(_mm256_shuffle_ps::<0xdd>(a, b)),
                    );
                }
                _ => {
                    let two = {
                        #[inline(always)]
                        |lane| _mm256_loadu2_m128(at(lane + 4).cast(), at(lane).cast())
                    };
                    let [a, b, c, d] = [two(0), two(1), two(2), two(3)];
                    let (low, high) = (
                        [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)],
                        [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)],
                    );
                    words[0] = vector(_mm256_shuffle_ps::<0x44>(low[0], low[1]));
                    words[1] = vector(_mm256_shuffle_ps::<0xee>(low[0], low[1]));
                    words[2] = vector(_mm256_shuffle_ps::<0x44>(high[0], high[1]));
                    words[3] = vector(_mm256_shuffle_ps::<0xee>(high[0], high[1]));
                }
            }
        }
    }
}
