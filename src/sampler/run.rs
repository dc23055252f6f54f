//! The compact form of places that the sampler takes.

use crate::Real;
use crate::settings::HAS_VECTORS;
use crate::simd::Token;

/// The most pixels in a run. Firmware has little stack for them.
pub(crate) const RUN: usize = crate::settings::WARP_RUN;
/// The bits of an offset after the binary point. The other ten let a run span 1024 pixels.
pub(crate) const FRACTION_BITS: u32 = 22;
/// An offset must leave room for rounding to the nearest pixel.
const MOST_OFFSET: u32 = u32::MAX - (1 << FRACTION_BITS);
/// Places are held within this distance of the origin. It is two of the largest images.
const FAR: f64 = 4_194_300.0;

/// A number for each pixel of a run.
#[derive(Clone, Copy)]
#[cfg_attr(vectors, repr(align(32)))]
pub(super) struct Words(pub [u32; RUN]);

/// The places in the source of some adjacent output pixels, in fixed point.
pub(crate) struct Run {
    pub(super) axes: [Offsets; 2],
    /// From 1 to [`RUN`].
    pub count: usize,
}

/// One coordinate of a run's places.
pub(super) struct Offsets {
    /// Each place less the origin. Those past the run's count mean nothing.
    pub words: Words,
    /// A pixel of the source, or outside it.
    pub origin: i32,
    /// The least and the greatest offset, which is at most [`MOST_OFFSET`]. The sampler's loads rely on these.
    pub extremes: [u32; 2],
}

/// What a run adds to the error of a place. It is rounded, or without `f64` truncated.
pub(crate) const fn run_error<T: Real>() -> f64 {
    if is_rounded::<T>() { 1.2e-7 } else { 2.4e-7 }
}

const fn is_rounded<T: Real>() -> bool {
    HAS_VECTORS || T::PRECISION > f32::MANTISSA_DIGITS
}

/// A coordinate within the range of a run's origin. With a `period`, it has moved by multiples of that.
#[inline(always)]
fn held<T: Real>(mut coordinate: T, period: i32) -> T {
    if period > 0 && coordinate.abs() > T::of(FAR) {
        coordinate -= (coordinate / T::of_int(period)).round() * T::of_int(period);
    }
    coordinate.larger(T::of(-FAR)).smaller(T::of(FAR))
}

impl Run {
    pub const EMPTY: Self = Self { axes: [Offsets::EMPTY; 2], count: 0 };

    /// Takes as many adjacent pixels of a row as fit.
    pub fn take_pixels(&mut self, [column, row]: [i32; 2], count: usize) {
        let (words, count) = (
            Words(core::array::from_fn(|pixel| (pixel as u32) << FRACTION_BITS)),
            count.clamp(1, RUN),
        );
        let across = Offsets { words, origin: column, extremes: [0, words.0[count - 1]] };
        *self = Self { axes: [across, Offsets { origin: row, ..Offsets::EMPTY }], count };
    }

    /// Takes as many of the first places as fit, which is at least one. A mirrored source has `periods`;
    /// otherwise they are 0.
    #[inline(never)]
    pub fn take<T: Real>(&mut self, token: Token, places: [&[T]; 2], periods: [i32; 2]) {
        let mut count = places[0].len().min(places[1].len()).min(RUN);
        let mut take = |count: usize| {
            self.axes
                .iter_mut()
                .zip(places)
                .all(|(axis, places)| axis.take(token, &places[..count.min(places.len())]))
        };
        while count > 1 && !take(count) {
            count /= 2;
        }
        if count == 1 {
            for (axis, (places, period)) in
                self.axes.iter_mut().zip(places.into_iter().zip(periods))
            {
                axis.take(token, &[held(places.first().copied().unwrap_or_default(), period)]);
            }
        }
        self.count = count;
    }
}

/// An offset with the fraction of a place that has 16 fraction bits.
#[inline(always)]
pub(crate) fn offset_of_16(place: i32) -> u32 {
    (place as u32) << (FRACTION_BITS - 16)
}

#[cfg(vectors)]
impl Run {
    /// As [`Run::take`], for places with 16 fraction bits.
    #[inline(never)]
    pub fn take_16(&mut self, token: Token, places: [&[i32]; 2]) {
        self.count = places[0].len().min(places[1].len()).min(RUN);
        token.run_plain(
            #[inline(always)]
            || loop {
                let mut fits = true;
                for (axis, places) in self.axes.iter_mut().zip(places) {
                    let places = &places[..self.count.min(places.len())];
                    let [least, most] =
                        places.iter().fold([i32::MAX, i32::MIN], |[least, most], &place| {
                            [least.min(place), most.max(place)]
                        });
                    let offset = |place: i32| offset_of_16(place.wrapping_sub(least & !0xffff));
                    axis.words
                        .0
                        .iter_mut()
                        .zip(places)
                        .for_each(|(word, &place)| *word = offset(place));
                    (axis.origin, axis.extremes) = (least >> 16, [offset(least), offset(most)]);
                    fits &= (most >> 16) - (least >> 16) < (MOST_OFFSET >> FRACTION_BITS) as i32;
                }
                if fits {
                    return;
                }
                self.count /= 2;
            },
        );
    }
}

/// In a number from 2³⁰ to 2³⁰ + 1024, the low word is an offset, and the high word is fixed.
const LARGE: f64 = (1 << (52 - FRACTION_BITS)) as f64;

impl Offsets {
    const EMPTY: Self = Self { words: Words([0; RUN]), origin: 0, extremes: [0; 2] };

    /// Returns whether all places are near enough to the middle of the first and the last.
    #[inline(never)]
    fn take<T: Real>(&mut self, token: Token, places: &[T]) -> bool {
        let ends = places.first().zip(places.last());
        let middle =
            ends.map_or(0, |(&first, &last)| held(first * T::of(0.5) + last * T::of(0.5), 0).int());
        if const { !is_rounded::<T>() } {
            return self.truncate(places, middle);
        }
        self.origin = middle - 512;
        let shift = LARGE - f64::from(self.origin);
        let (done, [mut least, mut most], mut beyond) = match token {
            #[cfg(x86_vectors)]
            Token::Avx2(_) | Token::Avx512(_) => {
                token.avx2().map_or(NOTHING, |isa| self.round(isa, places, shift))
            }
            #[cfg(x86_vectors)]
            Token::Sse2(isa) => self.round(isa, places, shift),
            #[cfg(neon_vectors)]
            Token::Neon(isa) => self.round(isa, places, shift),
            _ => NOTHING,
        };
        for (offset, place) in self.words.0.iter_mut().zip(places).skip(done) {
            let bits = (place.cast::<f64>() + shift).to_bits();
            (*offset, beyond) = (bits as u32, beyond | ((bits ^ LARGE.to_bits()) >> 32) as u32);
            (least, most) = (least.min(*offset), most.max(*offset));
        }
        self.extremes = [least, most];
        beyond == 0 && most <= MOST_OFFSET
    }

    /// Does as many places as fill whole vectors.
    #[cfg(vectors)]
    #[inline(always)]
    fn round<S: fearless_simd::Simd, T: Real>(
        &mut self,
        isa: S,
        places: &[T],
        shift: f64,
    ) -> Progress {
        use fearless_simd::*;
        isa.vectorize(
            #[inline(always)]
            move || {
                let (lanes, high) = (S::u32s::LEN, (LARGE.to_bits() >> 32) as u32);
                let [mut least, mut most, mut beyond] =
                    [S::u32s::splat(isa, u32::MAX), S::u32s::splat(isa, 0), S::u32s::splat(isa, 0)];
                for (offsets, places) in
                    self.words.0.chunks_exact_mut(lanes).zip(places.chunks_exact(lanes))
                {
                    let half = {
                        #[inline(always)]
                        |first: usize| -> S::u32s {
                            (S::f64s::from_fn(
                                isa,
                                #[inline(always)]
                                |lane| places[first + lane].cast(),
                            ) + shift)
                                .bitcast()
                        }
                    };
                    let (even, odd) = half(0).deinterleave(half(lanes / 2));
                    let (lows, highs) =
                        if cfg!(target_endian = "little") { (even, odd) } else { (odd, even) };
                    (least, most, beyond) =
                        (least.min(lows), most.max(lows), beyond | (highs ^ high));
                    lows.store_slice(offsets);
                }
                (
                    places.len() / lanes * lanes,
                    [least.reduce_min(), most.reduce_max()],
                    beyond.reduce_max(),
                )
            },
        )
    }

    /// For `f32` without `f64`. A place must be within 128 of the middle, so within a factor of 2 of a reference
    /// that is not 0. Their difference is then exact.
    #[inline(always)]
    fn truncate<T: Real>(&mut self, places: &[T], middle: i32) -> bool {
        let reference = if middle.abs() < 256 { 0 } else { middle };
        let (from, scale) = (T::of_int(reference), T::power_of_two(FRACTION_BITS as i32));
        let (start, [mut least, mut most]) =
            ((middle - 128 - reference) << FRACTION_BITS, NOTHING.1);
        for (offset, &place) in self.words.0.iter_mut().zip(places) {
            *offset = ((place - from) * scale).int().wrapping_sub(start) as u32;
            (least, most) = (least.min(*offset), most.max(*offset));
        }
        (self.origin, self.extremes) = (middle - 128, [least, most]);
        most >> (FRACTION_BITS + 8) == 0
    }
}

/// The places that are done, their extremes, and a number that is not 0 if one was out of range.
type Progress = (usize, [u32; 2], u32);
const NOTHING: Progress = (0, [u32::MAX, 0], 0);
