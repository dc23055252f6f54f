//! From sums to an image's bytes. The loops are plain, for the compiler to vectorise.
#![allow(unsafe_code)]

use core::mem::MaybeUninit;

use super::filter::{Layout, SUM_BITS};
use super::{RUN, Stored, Words, each};
use crate::image::nearest;
use crate::settings::HAS_VECTORS;
use crate::simd::Token;
use crate::{Alpha, Format};

/// Rounds, clamps and writes the first `count` pixels, `step` bytes apart. It leaves the sums changed.
///
/// # Safety
///
/// Those pixels must be writable from `target` on.
#[inline(never)]
pub(super) unsafe fn store(
    token: Token,
    layout: &Layout,
    sums: &mut [Words; 4],
    count: usize,
    (target, step): (*mut u8, usize),
) {
    token.run_plain(
        #[inline(always)]
        || {
            let (layout, count) = (*layout, count.min(RUN));
            if layout.alpha != Alpha::None {
                apply_alpha(layout, sums, count);
            }
            if layout.size == 0 {
                let [reds, greens, blues, _] = sums;
                for (red, (&green, &blue)) in
                    reds.0[..count].iter_mut().zip(greens.0.iter().zip(&blues.0))
                {
                    *red = word_565(
                        layout,
                        [rounded(*red, 31), rounded(green, 63), rounded(blue, 31), 0],
                    );
                }
            }
            // Only planes of single bytes have gaps between their pixels.
            let (sums, has_gaps, mut bytes) =
                (&*sums, step != layout.pixel_bytes(), [MaybeUninit::<u8>::uninit(); RUN]);
            let (first, pixels) = (
                if has_gaps { bytes.as_mut_ptr().cast() } else { target },
                [count, layout.channels],
            );
            // SAFETY: the caller's promise, and each writes the layout's own bytes.
            unsafe {
                match (layout.size, layout.has_integer_sums()) {
                    (0, _) => write(
                        sums,
                        [count, 1],
                        first,
                        #[inline(always)]
                        |word| word as u16,
                    ),
                    (1, true) => write(
                        sums,
                        pixels,
                        first,
                        #[inline(always)]
                        |sum| rounded(sum, 255) as u8,
                    ),
                    (1, false) => write(
                        sums,
                        pixels,
                        first,
                        #[inline(always)]
                        |sum| nearest(f32::from_bits(sum), 255.0) as u8,
                    ),
                    (2, _) => write(
                        sums,
                        pixels,
                        first,
                        #[inline(always)]
                        |sum| nearest(f32::from_bits(sum), 65_535.0) as u16,
                    ),
                    _ => write(
                        sums,
                        pixels,
                        first,
                        #[inline(always)]
                        |sum| sum,
                    ),
                }
                if has_gaps {
                    (0..count).for_each(|pixel| {
                        target.add(pixel * step).write(bytes[pixel].assume_init())
                    });
                }
            }
        },
    );
}

/// One pixel as a plane of a format stores it, given channels that are within their range: levels, or the bits of
/// floats.
#[inline(always)]
pub(crate) fn stored(format: Format, channels: [u32; 4]) -> Stored {
    let (layout, mut bytes) = (Layout::new(format.of_plane(), 0), [0; 16]);
    match layout.size {
        0 => bytes.as_chunks_mut().0[0] = (word_565(layout, channels) as u16).to_ne_bytes(),
        1 => bytes.iter_mut().zip(channels).for_each(|(byte, level)| *byte = level as u8),
        2 => bytes
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(channels)
            .for_each(|(pair, level)| *pair = (level as u16).to_ne_bytes()),
        _ => return channels,
    }
    core::array::from_fn(|word| u32::from_ne_bytes(bytes.as_chunks().0[word]))
}

/// Only the low 16 bits count.
#[inline(always)]
pub(super) fn word_565(layout: Layout, [red, green, blue, _]: [u32; 4]) -> u32 {
    let word = red << 11 | green << 5 | blue;
    if layout.is_swapped { word << 8 | word >> 8 } else { word }
}

#[inline(always)]
fn rounded(sum: u32, most: i32) -> u32 {
    ((sum as i32).wrapping_add(1 << (SUM_BITS - 1)) >> SUM_BITS).clamp(0, most) as u32
}

/// Divides colours by a straight alpha, or keeps integer ones within a premultiplied alpha.
#[inline(always)]
fn apply_alpha(layout: Layout, sums: &mut [Words; 4], count: usize) {
    let Some((alphas, colours)) = sums[..layout.channels.min(4)].split_last_mut() else { return };
    // The colour of a pixel that comes out clear would be a quotient of rounding errors.
    let clear = if layout.size == 4 { f32::MIN_POSITIVE } else { 0.5 };
    for colours in colours {
        let pairs = colours.0[..count].iter_mut().zip(&alphas.0);
        if layout.is_straight() {
            for (colour, &alpha) in pairs {
                let (sum, alpha) = (f32::from_bits(*colour), f32::from_bits(alpha));
                *colour = if alpha <= clear { sum * 0.0 } else { sum / alpha }.to_bits();
            }
        } else if layout.size < 4 {
            // Floats are in the order of their bits, unless both are negative. Both are then stored as 0.
            pairs.for_each(|(colour, &alpha)| *colour = (*colour as i32).min(alpha as i32) as u32);
        }
    }
}

/// # Safety
///
/// That many adjacent pixels of that many channels must be writable.
#[inline(always)]
unsafe fn write<S>(
    sums: &[Words; 4],
    [count, channels]: [usize; 2],
    target: *mut u8,
    sample: impl Fn(u32) -> S,
) {
    let put = {
        #[inline(always)]
        |pixel: usize, channel: usize, channels: usize| {
            // SAFETY: the caller's promise.
            unsafe {
                target
                    .cast::<S>()
                    .add(pixel * channels + channel)
                    .write_unaligned(sample(sums[channel % 4].0[pixel]))
            }
        }
    };
    let interleaved = {
        #[inline(always)]
        |channels: usize| {
            for pixel in 0..count {
                each::<true>(
                    channels,
                    #[inline(always)]
                    |channel| put(pixel, channel, channels),
                );
            }
        }
    };
    match channels {
        _ if !HAS_VECTORS => (0..channels)
            .for_each(|channel| (0..count).for_each(|pixel| put(pixel, channel, channels))),
        1 => interleaved(1),
        2 => interleaved(2),
        3 => interleaved(3),
        _ => interleaved(4),
    }
}
