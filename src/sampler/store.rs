//! From sums to an image's bytes. The loops are plain, for the compiler to vectorise.
#![allow(unsafe_code)]

use super::filter::{Layout, SUM_BITS};
use super::{RUN, Sums, each};
use crate::Alpha;
use crate::image::nearest;
use crate::settings::HAS_VECTORS;
use crate::simd::Token;

/// Rounds, clamps and writes the first `count` pixels, `step` bytes apart. It leaves the sums changed.
///
/// # Safety
///
/// Those pixels must be writable from `target` on.
#[inline(never)]
pub(super) unsafe fn store(
    token: Token,
    layout: &Layout,
    sums: &mut Sums,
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
            let sums = &*sums;
            // SAFETY: the caller's promise, and each writes the layout's own bytes.
            unsafe {
                match (layout.size, layout.has_integer_sums()) {
                    (0, _) => {
                        for pixel in 0..count {
                            let level = |channel: usize, most: i32| {
                                rounded(sums[channel].0[pixel], most) as u16
                            };
                            let word =
                                word_565(layout, [level(0, 31), level(1, 63), level(2, 31), 0]);
                            target.cast::<u16>().add(pixel).write_unaligned(word);
                        }
                    }
                    (1, true) => write(
                        sums,
                        layout.channels,
                        count,
                        (target, step),
                        #[inline(always)]
                        |sum| rounded(sum, 255) as u8,
                    ),
                    (1, false) => write(
                        sums,
                        layout.channels,
                        count,
                        (target, step),
                        #[inline(always)]
                        |sum| nearest(f32::from_bits(sum), 255.0) as u8,
                    ),
                    (2, _) => write(
                        sums,
                        layout.channels,
                        count,
                        (target, step),
                        #[inline(always)]
                        |sum| nearest(f32::from_bits(sum), 65_535.0) as u16,
                    ),
                    _ => write(
                        sums,
                        layout.channels,
                        count,
                        (target, step),
                        #[inline(always)]
                        |sum| sum,
                    ),
                }
            }
        },
    );
}

/// One pixel as the layout stores it, given channels that are within their range.
pub(super) fn pixel(layout: Layout, channels: [f32; 4]) -> [u32; 4] {
    let (levels, mut bytes) = (channels.map(|value| nearest(value, 65_535.0) as u16), [0; 16]);
    for (channel, level) in levels.into_iter().enumerate() {
        match layout.size {
            1 => bytes[channel] = level as u8,
            2 => bytes.as_chunks_mut().0[channel] = level.to_ne_bytes(),
            _ => bytes.as_chunks_mut().0[channel] = channels[channel].to_ne_bytes(),
        }
    }
    if layout.size == 0 {
        bytes.as_chunks_mut().0[0] = word_565(layout, levels).to_ne_bytes();
    }
    core::array::from_fn(|word| u32::from_ne_bytes(bytes.as_chunks().0[word]))
}

#[inline(always)]
fn word_565(layout: Layout, [red, green, blue, _]: [u16; 4]) -> u16 {
    let word = red << 11 | green << 5 | blue;
    if layout.is_swapped { word.swap_bytes() } else { word }
}

#[inline(always)]
fn rounded(sum: u32, most: i32) -> i32 {
    ((sum as i32).wrapping_add(1 << (SUM_BITS - 1)) >> SUM_BITS).clamp(0, most)
}

/// Divides colours by a straight alpha, or keeps integer ones within a premultiplied alpha.
#[inline(always)]
fn apply_alpha(layout: Layout, sums: &mut Sums, count: usize) {
    let Some((alphas, colours)) = sums[..layout.channels].split_last_mut() else { return };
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
/// As for [`store`].
#[inline(always)]
unsafe fn write<S>(
    sums: &Sums,
    channels: usize,
    count: usize,
    (target, step): (*mut u8, usize),
    sample: impl Fn(u32) -> S,
) {
    let put = {
        #[inline(always)]
        |pixel: usize, channel: usize, step: usize| {
            // SAFETY: the caller's promise.
            unsafe {
                target
                    .add(pixel * step)
                    .cast::<S>()
                    .add(channel)
                    .write_unaligned(sample(sums[channel % 4].0[pixel]))
            }
        }
    };
    let adjacent = {
        #[inline(always)]
        |channels: usize| {
            for pixel in 0..count {
                each::<true>(
                    channels,
                    #[inline(always)]
                    |channel| put(pixel, channel, channels * size_of::<S>()),
                );
            }
        }
    };
    match channels {
        _ if !HAS_VECTORS || step != channels * size_of::<S>() => {
            (0..channels)
                .for_each(|channel| (0..count).for_each(|pixel| put(pixel, channel, step)));
        }
        1 => adjacent(1),
        2 => adjacent(2),
        3 => adjacent(3),
        _ => adjacent(4),
    }
}
