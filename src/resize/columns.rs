//! The pass along a row: the B-spline coefficients, then a short weighted sum for each output pixel.

use super::rows::padded;
use super::span::Walk;
use super::{Coding, POLE};
use crate::image::{encode, mirror, nearest};
use crate::memory::{Arena, Size};
use crate::simd::Isa;
use crate::{Error, ImageMut};

/// Coefficients that are computed together in registers.
const CHUNK: usize = crate::settings::RESIZE_CHUNKS[0];
/// Output pixels that are encoded together: a power of 2.
const BLOCK: usize = crate::settings::RESIZE_BLOCK;
/// Samples before a row, for its mirror image: whole vectors, and at least the prefilter's reach.
const MARGIN: usize = 64;
/// Up to this many taps are added without compensation.
const PLAIN_SUM: usize = 16;
/// Weights that repeat after at most this many output pixels are kept in registers.
const SHORT_PERIOD: u32 = BLOCK as u32 / 16;

#[derive(Debug)]
pub(super) struct Columns<'a> {
    coding: Coding,
    width: u32,
    /// The row from the other pass, with margins.
    input: &'a mut [f32],
    /// From the pixel before the first on. Empty if output pixels are blocks of source pixels.
    coefficients: &'a mut [f32],
    /// For each output pixel, the index of the first sample that it reads, and its weights.
    starts: &'a [u32],
    weights: &'a [f32],
    taps: u32,
    /// See [`Walk::period`] and [`Walk::is_flush`].
    period: [u32; 2],
    is_flush: bool,
}

/// The taps, and the values in the input, the coefficients and the weights. A pixel's taps may run past the row
/// by one pixel, or all of them if the walk is not flush, and its vector by three samples.
const fn lengths(coding: Coding, walk: &Walk) -> [usize; 4] {
    let ([source, output], pieces) = (walk.counts(), walk.most_pieces());
    let (row, past) = (padded(coding, source), if walk.is_flush() { 3 } else { 3 + pieces });
    let coefficients = (row + past * coding.format.channels + 3).next_multiple_of(CHUNK);
    if walk.is_blocks() {
        [pieces, MARGIN + row + 3, 0, output * pieces]
    } else {
        [pieces + 2, coefficients + 4 * MARGIN, coefficients, output * (pieces + 2)]
    }
}

impl<'a> Columns<'a> {
    /// Adds what [`Columns::new`] takes from the arena.
    pub const fn size(size: Size, coding: Coding, walk: &Walk) -> Size {
        let [_, input, coefficients, weights] = lengths(coding, walk);
        size.and::<u32>(walk.counts()[1]).and::<f32>(coefficients + input + weights)
    }

    pub fn new(coding: Coding, mut walk: Walk, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let [taps, input, coefficients, weights] = lengths(coding, &walk);
        let (starts, mut first) = (arena.take::<u32>(walk.counts()[1])?, 0);
        let (coefficients, rest) =
            arena.take::<f32>(coefficients + input + weights)?.split_at_mut(coefficients);
        let (input, weights) = rest.split_at_mut(input);
        while let Some(piece) = walk.piece() {
            let ([source, output], [f, square]) = (walk.pixels(), piece.moments);
            if piece.is_first {
                (first, starts[output]) = (source, (source * coding.format.channels) as u32);
            }
            let weights = &mut weights[output * taps + source - first..];
            if walk.is_blocks() {
                weights[0] = piece.share;
            } else {
                let (left, right) = (0.5 * (1.0 - 2.0 * f + square), 0.5 * square);
                crate::linalg::add_scaled(weights, piece.share, &[left, 1.0 - left - right, right]);
            }
            walk.advance();
        }
        let (width, taps, period, is_flush) =
            (walk.counts()[0] as u32, taps as u32, walk.period(), walk.is_flush());
        Ok(Self { coding, width, input, coefficients, starts, weights, taps, period, is_flush })
    }

    /// Where the other pass puts its padded row.
    pub fn input(&mut self) -> &mut [f32] {
        &mut self.input[MARGIN..][..padded(self.coding, self.width as usize)]
    }

    /// Resizes that row, and encodes it in a row of a plane.
    pub fn write<I: Isa>(&mut self, isa: I, output: &mut ImageMut, [plane, row]: [usize; 2]) {
        let Coding { format, is_linear } = self.coding;
        let mut source = &self.input[MARGIN..];
        if !self.coefficients.is_empty() {
            self.prefilter(isa);
            source = self.coefficients;
        }
        let (mut values, taps) = ([0.0; 4 * BLOCK], self.taps as usize);
        let tables = self.starts.chunks(BLOCK).zip(self.weights.chunks(BLOCK * taps));
        for (first, (starts, weights)) in (0..).step_by(BLOCK).zip(tables) {
            let is_regular = self.is_flush || first > 0 && first + BLOCK < self.starts.len();
            let period = Some(self.period).filter(|period| is_regular && period[1] <= SHORT_PERIOD);
            let block = Block { source, starts, weights, taps, period };
            match format.channels {
                1 => block.resample::<I, 1>(isa, &mut values),
                2 => block.resample::<I, 2>(isa, &mut values),
                3 => block.resample::<I, 3>(isa, &mut values),
                _ => block.resample::<I, 4>(isa, &mut values),
            }
            let values = &mut values[..starts.len() * format.channels];
            match output.row(plane, row).get_mut(first * format.pixel_bytes()..) {
                Some(target @ [_, ..]) if is_linear => {
                    encode::<I, true>(isa, format, values, target)
                }
                Some(target @ [_, ..]) if plane == 0 => {
                    encode::<I, false>(isa, format, values, target)
                }
                _ => {
                    output.scatter([plane, row, first], values, |value| nearest(value, 255.0) as u8)
                }
            }
        }
    }

    /// cᵢ = √3 Σ z^|k| xᵢ₊ₖ. With S a shift by one pixel, that is a multiple of 1/((1 − zS)(1 − z/S)),
    /// and 1/(1 − zS) is (1 + zS)(1 + z²S²)(1 + z⁴S⁴)…, so each pass of three taps doubles the reach.
    #[inline(never)]
    fn prefilter<I: Isa>(&mut self, isa: I) {
        let (channels, width) = (self.coding.format.channels, self.width as i32);
        let passes = (self.coding.reach() + 1).next_power_of_two().ilog2();
        let (reach, length) = ((1 << passes) - 1, self.coefficients.len());
        let at = |pixel: i32| MARGIN.wrapping_add_signed(pixel as isize * channels as isize);
        for pixel in (-1 - reach..0).chain(width..width + 2 + reach) {
            let from = at(mirror(pixel, width));
            self.input.copy_within(from..from + channels, at(pixel));
        }
        // A pass moves the row left by its own reach, so it can work in place.
        let (mut from, mut power) = (at(-1 - reach), POLE);
        for pass in 0..passes {
            let (gap, side) = (channels << pass, power / ((1.0 + power) * (1.0 + power)));
            let is_last = pass + 1 == passes;
            isa.run(
                #[inline(always)]
                || {
                    for first in
                        (0..if is_last { length } else { length + 2 * MARGIN }).step_by(CHUNK)
                    {
                        let taps = &self.input[from + first..][..2 * gap + CHUNK];
                        let (left, middle, right) =
                            (&taps[..CHUNK], &taps[gap..][..CHUNK], &taps[2 * gap..][..CHUNK]);
                        let mut sum = [0.0; CHUNK];
                        for lane in 0..CHUNK {
                            sum[lane] = (1.0 - 2.0 * side) * middle[lane]
                                + side * (left[lane] + right[lane]);
                        }
                        let target =
                            if is_last { &mut *self.coefficients } else { &mut *self.input };
                        target[first..][..CHUNK].copy_from_slice(&sum);
                    }
                },
            );
            (from, power) = (0, power * power);
        }
    }
}

/// What some output pixels are made from.
#[derive(Clone, Copy)]
struct Block<'a> {
    source: &'a [f32],
    starts: &'a [u32],
    weights: &'a [f32],
    taps: usize,
    /// The source pixels and the output pixels after which the weights repeat, if they soon do.
    period: Option<[u32; 2]>,
}

impl Block<'_> {
    #[inline(never)]
    fn resample<I: Isa, const CHANNELS: usize>(self, isa: I, values: &mut [f32; 4 * BLOCK]) {
        isa.run(
            #[inline(always)]
            || match (self.period, self.taps) {
                (Some(period), 3) => self.by_phase::<I, CHANNELS, 3>(isa, period, values),
                (Some(period), 4) => self.by_phase::<I, CHANNELS, 4>(isa, period, values),
                (Some(period), 5) => self.by_phase::<I, CHANNELS, 5>(isa, period, values),
                (_, 4) => self.sum::<I, CHANNELS, false>(isa, 4, values),
                (_, 5) => self.sum::<I, CHANNELS, false>(isa, 5, values),
                (_, taps @ ..=PLAIN_SUM) => self.sum::<I, CHANNELS, false>(isa, taps, values),
                (_, taps) => self.sum::<I, CHANNELS, true>(isa, taps, values),
            },
        );
    }

    #[inline(always)]
    fn sum<I: Isa, const CHANNELS: usize, const COMPENSATED: bool>(
        self,
        isa: I,
        taps: usize,
        values: &mut [f32; 4 * BLOCK],
    ) {
        let pixels = self.starts.iter().zip(self.weights.chunks_exact(taps));
        for (pixel, (&start, weights)) in (0..BLOCK).zip(pixels) {
            let window = &self.source[start as usize..start as usize + (taps - 1) * CHANNELS + 4];
            let (mut sum, mut carry) = (
                isa.quad([weights[0]; 4]) * load::<I, CHANNELS>(isa, window, 0),
                isa.quad([0.0; 4]),
            );
            for (tap, &weight) in weights.iter().enumerate().skip(1) {
                let term = isa.quad([weight; 4]) * load::<I, CHANNELS>(isa, window, tap);
                if COMPENSATED {
                    super::add_compensated(&mut sum, &mut carry, term);
                } else {
                    sum = sum + term;
                }
            }
            store::<CHANNELS>(sum.into(), values, pixel);
        }
    }

    /// The same sums, but all pixels with the same weights in a row, so that these stay in registers.
    #[inline(always)]
    fn by_phase<I: Isa, const CHANNELS: usize, const TAPS: usize>(
        self,
        isa: I,
        period: [u32; 2],
        values: &mut [f32; 4 * BLOCK],
    ) {
        let ([step, phases], count) =
            (period.map(|pixels| pixels as usize), self.starts.len().min(BLOCK));
        let tables = self.starts.iter().zip(self.weights.as_chunks::<TAPS>().0).take(phases);
        for (phase, (&start, own)) in tables.enumerate() {
            // Otherwise the compiler builds these in one wide register, and passes that through the stack.
            let mut weights = [isa.quad([0.0; 4]); TAPS];
            for (vector, &weight) in weights.iter_mut().zip(own) {
                *vector = core::hint::black_box(isa.quad([weight; 4]));
            }
            let sum = {
                #[inline(always)]
                |window: &[f32]| {
                    let mut sum = weights[0] * load::<I, CHANNELS>(isa, window, 0);
                    for (tap, &weight) in weights.iter().enumerate().skip(1) {
                        sum = sum + weight * load::<I, CHANNELS>(isa, window, tap);
                    }
                    sum.into()
                }
            };
            let (pixels, length) = ((count - phase).div_ceil(phases), (TAPS - 1) * CHANNELS + 4);
            let windows = spaced(&self.source[start as usize..], [pixels, step * CHANNELS, length]);
            let pixels = (0..pixels).map(|index| (phase + index * phases) % BLOCK).zip(windows);
            // The pixels after those of the last phase have already been made, so it may not store a spare lane.
            if CHANNELS == 3 && phase + 1 == phases {
                pixels.for_each(
                    #[inline(always)]
                    |(pixel, taps)| {
                        values[pixel * CHANNELS..][..CHANNELS]
                            .copy_from_slice(&sum(taps)[..CHANNELS])
                    },
                );
            } else {
                pixels.for_each(
                    #[inline(always)]
                    |(pixel, taps)| store::<CHANNELS>(sum(taps), values, pixel),
                );
            }
        }
    }
}

/// Some windows of one length that start a step apart. Checking each would cost as much as its sum.
#[inline(always)]
#[allow(unsafe_code)]
fn spaced(samples: &[f32], [count, step, length]: [usize; 3]) -> impl Iterator<Item = &[f32]> {
    let all = &samples[..count.saturating_sub(1).saturating_mul(step).saturating_add(length)];
    // SAFETY: `all` ends with the last window.
    (0..count).map(move |index| unsafe { all.get_unchecked(index * step..index * step + length) })
}

/// A pixel, with whatever follows it in the spare lanes.
#[inline(always)]
fn load<I: Isa, const CHANNELS: usize>(isa: I, samples: &[f32], pixel: usize) -> I::Quad {
    isa.quad(samples[pixel * CHANNELS..pixel * CHANNELS + 4].as_chunks().0[0])
}

/// Three channels are stored as four, and the next pixel overwrites the spare one.
#[inline(always)]
fn store<const CHANNELS: usize>(lanes: [f32; 4], values: &mut [f32; 4 * BLOCK], pixel: usize) {
    let length = CHANNELS.next_power_of_two();
    values[pixel * CHANNELS..][..length].copy_from_slice(&lanes[..length]);
}
