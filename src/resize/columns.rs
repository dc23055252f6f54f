//! The pass along a row: the B-spline coefficients, then a short weighted sum for each output pixel.

use core::mem::MaybeUninit;

use super::rows::padded;
use super::span::Walk;
use super::{Coding, POLE};
use crate::Error;
use crate::image::{encode, mirror};
use crate::memory::{Arena, Size};
use crate::simd::Isa;

/// Coefficients that are computed together in registers.
const CHUNK: usize = crate::settings::RESIZE_CHUNKS[0];
/// Output pixels that are encoded together: a multiple of 2, 3 and 4.
const BLOCK: usize = crate::settings::RESIZE_BLOCK;
/// Samples before a row, for its mirror image: whole vectors, and at least the prefilter's reach.
const MARGIN: usize = 64;
/// Up to this many taps are added without compensation.
const PLAIN_SUM: usize = 16;

#[derive(Debug)]
pub(super) struct Columns<'a> {
    coding: Coding,
    width: usize,
    /// The row from the other pass, with margins.
    input: &'a mut [f32],
    /// From the pixel before the first on. Empty if output pixels are blocks of source pixels.
    coefficients: &'a mut [f32],
    /// For each output pixel, the index of the first sample that it reads, and its weights.
    starts: &'a [u32],
    weights: &'a [f32],
    taps: usize,
}

/// The taps, and the values in the input and the coefficients. A pixel's taps may run past the row
/// by one pixel, and its vector by three samples.
const fn lengths(coding: Coding, widths: [usize; 2]) -> [usize; 3] {
    let (walk, row) = (Walk::new(widths), padded(coding, widths[0]));
    let coefficients = (row + 3 * coding.format.channels + 3).next_multiple_of(CHUNK);
    if walk.is_blocks() {
        [walk.most_pieces(), MARGIN + row + 3, 0]
    } else {
        [walk.most_pieces() + 2, coefficients + 4 * MARGIN, coefficients]
    }
}

impl<'a> Columns<'a> {
    /// Adds what [`Columns::new`] takes from the arena.
    pub const fn size(size: Size, coding: Coding, widths: [usize; 2]) -> Size {
        let [taps, input, coefficients] = lengths(coding, widths);
        size.and::<f32>(input)
            .and::<f32>(coefficients)
            .and::<u32>(widths[1])
            .and::<f32>(widths[1] * taps)
    }

    pub fn new(coding: Coding, widths: [usize; 2], arena: &mut Arena<'a>) -> Result<Self, Error> {
        let [taps, input, coefficients] = lengths(coding, widths);
        let (starts, weights) =
            (arena.take::<u32>(widths[1])?, arena.take::<f32>(widths[1] * taps)?);
        let (mut walk, mut first) = (Walk::new(widths), 0);
        while let Some(piece) = walk.piece() {
            let ([source, output], [f, square]) = (walk.pixels, piece.moments);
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
        let (input, coefficients) = (arena.take(input)?, arena.take(coefficients)?);
        Ok(Self { coding, width: widths[0], input, coefficients, starts, weights, taps })
    }

    /// Where the other pass puts its padded row.
    pub fn input(&mut self) -> &mut [f32] {
        &mut self.input[MARGIN..][..padded(self.coding, self.width)]
    }

    /// Resizes and encodes that row.
    pub fn write<I: Isa>(&mut self, isa: I, output: &mut [MaybeUninit<u8>]) {
        let Coding { format, is_linear } = self.coding;
        let mut source = &self.input[MARGIN..];
        if !self.coefficients.is_empty() {
            self.prefilter(isa);
            source = self.coefficients;
        }
        let mut values = [0.0; 4 * BLOCK];
        let factor = if self.starts.len().is_multiple_of(self.width) {
            self.starts.len() / self.width
        } else {
            0
        };
        let tables = self.starts.chunks(BLOCK).zip(self.weights.chunks(BLOCK * self.taps));
        for ((starts, weights), target) in
            tables.zip(output.chunks_mut(BLOCK * format.pixel_bytes()))
        {
            let block = Block { source, starts, weights, taps: self.taps, factor };
            match format.channels {
                1 => block.resample::<I, 1>(isa, &mut values),
                2 => block.resample::<I, 2>(isa, &mut values),
                3 => block.resample::<I, 3>(isa, &mut values),
                _ => block.resample::<I, 4>(isa, &mut values),
            }
            let values = &mut values[..BLOCK * format.channels];
            if is_linear {
                encode::<I, true>(isa, format, values, target);
            } else {
                encode::<I, false>(isa, format, values, target);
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
    /// The output pixels in each source pixel, if that is a whole number; otherwise 0.
    factor: usize,
}

impl Block<'_> {
    #[inline(never)]
    fn resample<I: Isa, const CHANNELS: usize>(self, isa: I, values: &mut [f32; 4 * BLOCK]) {
        isa.run(
            #[inline(always)]
            || match (self.factor, self.taps) {
                (2, _) => self.enlarge::<I, CHANNELS, 2>(isa, values),
                (3, _) => self.enlarge::<I, CHANNELS, 3>(isa, values),
                (4, _) => self.enlarge::<I, CHANNELS, 4>(isa, values),
                (_, 3) => self.sum::<I, CHANNELS, false>(isa, 3, values),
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

    /// The same sums where every source pixel has the same weights, which stay in registers.
    #[inline(always)]
    fn enlarge<I: Isa, const CHANNELS: usize, const FACTOR: usize>(
        self,
        isa: I,
        values: &mut [f32; 4 * BLOCK],
    ) {
        let mut weights = [[isa.quad([0.0; 4]); 3]; FACTOR];
        for (vector, &weight) in
            weights.as_flattened_mut().iter_mut().zip(&self.weights[..3 * FACTOR])
        {
            *vector = isa.quad([weight; 4]);
        }
        let count = self.starts.len().min(BLOCK) / FACTOR;
        let source = &self.source[self.starts[0] as usize..][..(count + 1) * CHANNELS + 4];
        let (mut left, mut own) =
            (load::<I, CHANNELS>(isa, source, 0), load::<I, CHANNELS>(isa, source, 1));
        for pixel in 0..count {
            let right = load::<I, CHANNELS>(isa, source, pixel + 2);
            for (phase, &[a, b, c]) in weights.iter().enumerate() {
                store::<CHANNELS>(
                    (a * left + b * own + c * right).into(),
                    values,
                    pixel * FACTOR + phase,
                );
            }
            (left, own) = (own, right);
        }
    }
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
