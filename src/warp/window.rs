//! Bilinear blocks of 8-bit samples without alpha, in AVX-512.
//!
//! Under a smooth warp, neighbouring output pixels read a short run of a few source rows. So it
//! loads a *window* of 64 bytes from each, and permutes the bytes into place, where other back ends
//! load pixel by pixel. The arithmetic is theirs, operation for operation, and so are the bytes.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;

use core::arch::x86_64::*;

use fearless_simd::Avx512;

use super::Filter;
use super::sampler::Sampler;
use super::taps::{BLOCK, Lanes};
use crate::simd::prefetch;
use crate::{Alpha, Real, SampleType};

/// Pixels in a vector.
const LANES: usize = 16;
const WINDOW: usize = 64;
/// Windows that are read together, one under another. A fixed number spares a branch that is hard to predict.
const ROWS: i32 = 4;
/// A block that crosses more source rows than this, or more columns, needs too many windows.
const MOST_ROWS: usize = BLOCK / 2;
const MOST_COLUMNS: usize = 4 * BLOCK;
/// Bytes by which fetching the output runs ahead of writing it.
const AHEAD: usize = 4096;

impl Sampler<'_> {
    /// Writes a block's bytes. If it returns false, the block is not such a one or not inside the source,
    /// and must be written another way.
    #[inline]
    pub fn try_windows<T: Real>(
        &self,
        _: Avx512,
        places: [&Lanes<T>; 2],
        target: &mut [MaybeUninit<u8>],
    ) -> bool {
        (self.filter, self.format.sample, self.format.alpha) == (Filter::Bilinear, SampleType::U8, Alpha::None)
            // SAFETY: the token proves that the processor has these features.
            && unsafe { self.write_block(places, target) }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,bmi1")]
    fn write_block<T: Real>(&self, [x, y]: [&Lanes<T>; 2], target: &mut [MaybeUninit<u8>]) -> bool {
        (x[0] - x[BLOCK - 1]).abs() <= T::of_count(MOST_COLUMNS)
            && (y[0] - y[BLOCK - 1]).abs() <= T::of_count(MOST_ROWS)
            && match self.format.channels {
                1 => self.write_vectors::<T, 1>([x, y], target),
                2 => self.write_vectors::<T, 2>([x, y], target),
                3 => self.write_vectors::<T, 3>([x, y], target),
                _ => self.write_vectors::<T, 4>([x, y], target),
            }
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,bmi1")]
    fn write_vectors<T: Real, const CHANNELS: usize>(
        &self,
        [x, y]: [&Lanes<T>; 2],
        target: &mut [MaybeUninit<u8>],
    ) -> bool {
        let places = x.as_chunks().0.iter().zip(y.as_chunks().0);
        for ((x, y), target) in places.zip(target.chunks_mut(LANES * CHANNELS)) {
            let ((columns, across), (rows, down)) = (locate(x), locate(y));
            let is_inside = _mm512_cmplt_epu32_mask(columns, _mm512_set1_epi32(self.size[0] - 1))
                & _mm512_cmplt_epu32_mask(rows, _mm512_set1_epi32(self.size[1] - 1));
            // The first windows are placed from the two ends alone, so their loads need not wait.
            let least = |places: &[T; LANES]| {
                (places[0].smaller(places[LANES - 1]) - T::of(0.01)).int().max(0)
            };
            let (mut first, mut corners, mut pending) =
                ([least(x), least(y)], [_mm512_setzero_si512(); 4], u16::MAX);
            loop {
                if is_inside != u16::MAX {
                    return false;
                }
                let Some(served) = self.read::<CHANNELS>(first, [columns, rows], &mut corners)
                else {
                    return false;
                };
                pending &= !served;
                if pending == 0 {
                    break;
                }
                first = [_mm512_mask_reduce_min_epi32(pending, columns), 0];
                let leftmost =
                    _mm512_mask_cmpeq_epi32_mask(pending, columns, _mm512_set1_epi32(first[0]));
                first[1] = (_mm512_mask_reduce_min_epi32(leftmost, rows) - 1).max(0);
            }
            let (bytes, mask) =
                (mix::<CHANNELS>(corners, across, down), u64::MAX >> (64 - target.len()));
            prefetch(target, AHEAD);
            // SAFETY: the mask selects as many bytes as the target has, which is from 1 to 64.
            unsafe { _mm512_mask_storeu_epi8(target.as_mut_ptr().cast(), mask, bytes) };
        }
        true
    }

    /// Reads the windows from a column and a row on, and returns the lanes that they serve. Those get their
    /// four taps, a word each: left and right above, then below.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,bmi1")]
    fn read<const CHANNELS: usize>(
        &self,
        [column, row]: [i32; 2],
        [columns, rows]: [__m512i; 2],
        corners: &mut [__m512i; 4],
    ) -> Option<u16> {
        let (stride, offsets) =
            (self.image.shape.stride, _mm512_sub_epi32(columns, _mm512_set1_epi32(column)));
        let fits =
            _mm512_cmplt_epu32_mask(offsets, _mm512_set1_epi32((WINDOW / CHANNELS - 1) as i32));
        let left = _mm512_add_epi32(
            _mm512_mullo_epi32(offsets, _mm512_set1_epi32(0x0101_0101 * CHANNELS as i32)),
            _mm512_set1_epi32(0x0302_0100),
        );
        let right = _mm512_add_epi8(left, _mm512_set1_epi8(CHANNELS as i8));
        let (mut served, mut above) = (0, [_mm512_setzero_si512(); 2]);
        for step in 0..ROWS {
            let start = self.slot(row + step) as usize * stride + column as usize * CHANNELS;
            let window = self.image.bytes.get(start..)?.first_chunk::<WINDOW>()?;
            let below = [
                _mm512_permutexvar_epi8(left, load(window)),
                _mm512_permutexvar_epi8(right, load(window)),
            ];
            if step > 0 {
                let lanes =
                    _mm512_mask_cmpeq_epi32_mask(fits, rows, _mm512_set1_epi32(row + step - 1));
                for side in 0..2 {
                    corners[side] = _mm512_mask_mov_epi32(corners[side], lanes, above[side]);
                    corners[2 + side] =
                        _mm512_mask_mov_epi32(corners[2 + side], lanes, below[side]);
                }
                served |= lanes;
            }
            if step == ROWS - 1 {
                // The next output rows will most likely read the source rows below.
                prefetch(window, stride.wrapping_mul(2));
            }
            above = below;
        }
        Some(served)
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn load<P: Copy, const N: usize>(values: &[P; N]) -> __m512i {
    const { assert!(size_of::<[P; N]>() == size_of::<__m512i>()) };
    // SAFETY: the array has the vector's size, and holds plain numbers.
    unsafe { _mm512_loadu_si512(values.as_ptr().cast()) }
}

/// What [`super::taps::locate`] gives. A coordinate that it would hold back gets a pixel outside.
#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
fn locate<T: Real>(coordinates: &[T; LANES]) -> (__m512i, __m512) {
    if T::PRECISION == f32::MANTISSA_DIGITS {
        // SAFETY: `T` is `f32`.
        let places = unsafe { _mm512_loadu_ps(coordinates.as_ptr().cast()) };
        let pixels = _mm512_cvtps_epi32(_mm512_sub_ps(places, _mm512_set1_ps(0.5)));
        return (pixels, _mm512_sub_ps(places, _mm512_cvtepi32_ps(pixels)));
    }
    let (mut pixels, mut fractions) = ([_mm256_setzero_si256(); 2], [_mm256_setzero_ps(); 2]);
    for half in 0..2 {
        // SAFETY: `T` is `f64`, and each half has eight.
        let places = unsafe { _mm512_loadu_pd(coordinates[half * LANES / 2..].as_ptr().cast()) };
        pixels[half] = _mm512_cvtpd_epi32(_mm512_sub_pd(places, _mm512_set1_pd(0.5)));
        fractions[half] = _mm512_cvtpd_ps(_mm512_sub_pd(places, _mm512_cvtepi32_pd(pixels[half])));
    }
    (
        _mm512_inserti32x8::<1>(_mm512_castsi256_si512(pixels[0]), pixels[1]),
        _mm512_insertf32x8::<1>(_mm512_castps256_ps512(fractions[0]), fractions[1]),
    )
}

/// The interpolated pixels, packed from the first byte on.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn mix<const CHANNELS: usize>(corners: [__m512i; 4], right: __m512, below: __m512) -> __m512i {
    let (left, above) =
        (_mm512_sub_ps(_mm512_set1_ps(1.0), right), _mm512_sub_ps(_mm512_set1_ps(1.0), below));
    let weights = [
        _mm512_mul_ps(left, above),
        _mm512_mul_ps(right, above),
        _mm512_mul_ps(left, below),
        _mm512_mul_ps(right, below),
    ];
    let mut words = _mm512_setzero_si512();
    for channel in 0..CHANNELS as i32 {
        // Moves this channel's byte to the bottom of each word, and clears the rest.
        let select =
            _mm512_add_epi32(_mm512_set4_epi32(12, 8, 4, 0), _mm512_set1_epi32(channel - 256));
        let mut sum = _mm512_setzero_ps();
        for tap in 0..4 {
            let term = _mm512_mul_ps(
                weights[tap],
                _mm512_cvtepi32_ps(_mm512_shuffle_epi8(corners[tap], select)),
            );
            sum = if tap == 0 { term } else { _mm512_add_ps(sum, term) };
        }
        words = _mm512_or_si512(
            words,
            _mm512_sllv_epi32(_mm512_cvtps_epi32(sum), _mm512_set1_epi32(8 * channel)),
        );
    }
    let packing = const {
        let (mut indices, mut byte) = ([0; WINDOW], 0);
        while byte < WINDOW {
            indices[byte] = (byte / CHANNELS * 4 + byte % CHANNELS) as u8;
            byte += 1;
        }
        indices
    };
    _mm512_permutexvar_epi8(load(&packing), words)
}
