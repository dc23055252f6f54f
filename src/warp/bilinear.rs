//! The commonest block: bilinear, of 8-bit samples without a straight alpha, and inside the source.
//!
//! It gives the numbers that the sampler's general path gives, in half the time, because one load
//! fetches two taps and all else stays in registers.
#![allow(unsafe_code)]

use super::Filter;
use super::sampler::{Pixels, Sampler};
use super::taps::{BLOCK, Lanes, Taps, lanes, locate};
use crate::simd::prefetch;
use crate::{Alpha, Image, Real, SampleType};

/// Each of the two ways returns false if the block is not such a one.
impl Sampler<'_> {
    #[inline(always)]
    fn is_plain_bilinear(&self) -> bool {
        (self.filter, self.format.sample) == (Filter::Bilinear, SampleType::U8)
            && self.format.alpha != Alpha::Straight
    }

    /// What [`Self::try_bilinear`] does, for a processor without vectors.
    #[inline(never)]
    pub fn try_one_by_one<T: Real>(&self, [x, y]: [&Lanes<T>; 2], pixels: &mut Pixels) -> bool {
        let (Image { bytes, shape }, channels) = (self.image, self.format.channels);
        if !self.is_plain_bilinear() {
            return false;
        }
        for ((&x, &y), pixel) in x.iter().zip(y).zip(pixels.chunks_exact_mut(channels.max(1))) {
            let ((column, u), (row, v)) =
                (locate(x, Filter::Bilinear), locate(y, Filter::Bilinear));
            if column as u32 >= self.size[0] as u32 - 1 || row as u32 >= self.size[1] as u32 - 1 {
                return false;
            }
            let start =
                |row: i32| self.slot(row) as usize * shape.stride + column as usize * channels;
            let (above, below) = (start(row), start(row + 1));
            for (channel, value) in pixel.iter_mut().enumerate() {
                let at = |start: usize| f32::from(bytes[start + channel]);
                *value = (1.0 - u) * (1.0 - v) * at(above)
                    + u * (1.0 - v) * at(above + channels)
                    + (1.0 - u) * v * at(below)
                    + u * v * at(below + channels);
            }
        }
        true
    }

    #[inline(always)]
    pub fn try_bilinear(&self, [x, y]: &[Taps; 2], pixels: &mut Pixels) -> bool {
        let (Image { bytes, shape }, channels) = (self.image, self.format.channels);
        if !self.is_plain_bilinear() || u32::try_from(bytes.len()).is_err() {
            return false;
        }
        let [width, height] = self.size.map(|side| side as u32 - 1);
        if (0..BLOCK).fold(false, |any, lane| {
            any | (x.firsts[lane] as u32 >= width) | (y.firsts[lane] as u32 >= height)
        }) {
            return false;
        }
        let offsets = {
            #[inline(always)]
            |row: i32| {
                lanes(|lane| {
                    self.slot(y.firsts[lane] + row) * shape.stride as u32
                        + x.firsts[lane] as u32 * channels as u32
                })
            }
        };
        Corners { offsets: [offsets(0), offsets(1)], fractions: [&x.fractions, &y.fractions] }
            .interpolate(bytes, shape.stride, channels, pixels)
    }
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Unaligned(u64);

/// A block's taps: where the left one starts in each of the two rows, and the fractions across and down.
struct Corners<'a> {
    offsets: [Lanes<u32>; 2],
    fractions: [&'a Lanes<f32>; 2],
}

impl Corners<'_> {
    /// Returns false, with nothing done, if a load would run past the end of `bytes`.
    #[inline(always)]
    fn interpolate(
        &self,
        bytes: &[u8],
        stride: usize,
        channels: usize,
        pixels: &mut Pixels,
    ) -> bool {
        let furthest = self.offsets.as_flattened().iter().fold(0, |most, &offset| offset.max(most));
        if bytes.len().checked_sub(size_of::<u64>()).is_none_or(|last| furthest as usize > last) {
            return false;
        }
        let mut pairs = [[0; BLOCK]; 2];
        for (pair, &offset) in pairs.as_flattened_mut().iter_mut().zip(self.offsets.as_flattened())
        {
            // SAFETY: the furthest offset leaves room for the load. It is volatile only to keep the
            // compiler from gather instructions, which are slower.
            *pair = u64::from_le(unsafe {
                bytes.as_ptr().add(offset as usize).cast::<Unaligned>().read_volatile().0
            });
        }
        // The next output rows will most likely read the source rows below.
        for offset in self.offsets[1].iter().step_by(BLOCK / 4) {
            prefetch(bytes, stride.wrapping_mul(2).wrapping_add(*offset as usize));
        }
        match channels {
            1 => self.mix::<1>(&pairs, pixels),
            2 => self.mix::<2>(&pairs, pixels),
            3 => self.mix::<3>(&pairs, pixels),
            _ => self.mix::<4>(&pairs, pixels),
        }
        true
    }

    #[inline(always)]
    fn mix<const CHANNELS: usize>(&self, pairs: &[Lanes<u64>; 2], pixels: &mut Pixels) {
        let [across, down] = [*self.fractions[0], *self.fractions[1]];
        for lane in 0..BLOCK {
            let (x, y) = ([1.0 - across[lane], across[lane]], [1.0 - down[lane], down[lane]]);
            let term = |row: usize, column: usize, channel: usize| {
                let word = (pairs[row][lane] >> (8 * CHANNELS * column)) as u32;
                x[column] * y[row] * (word >> (8 * channel) & 255) as i32 as f32
            };
            for channel in 0..CHANNELS {
                pixels[lane * CHANNELS + channel] = term(0, 0, channel)
                    + term(0, 1, channel)
                    + term(1, 0, channel)
                    + term(1, 1, channel);
            }
        }
    }
}
