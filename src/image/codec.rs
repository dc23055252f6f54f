//! Between an image's bytes and the numbers that a filter may average.
//!
//! Those are `f32` in the samples' own units, with a pixel's channels adjacent. Colours are
//! multiplied by a straight alpha. With `LINEAR` they are first taken from sRGB to linear light
//! between 0 and 1. The loops are plain, for the compiler to vectorise in each back end.

use core::mem::MaybeUninit;

use super::{Alpha, Format, SampleType, srgb};
use crate::simd::Isa;

/// Calls a function on whole pixels with their length as a constant. Without alpha, every sample is
/// treated alike, so it counts as a pixel.
macro_rules! each_pixel {
    ($function:ident::<$linear:ident>($format:expr, $values:expr)) => {
        match ($format.alpha, $format.channels) {
            (Alpha::None, _) if !$linear => {}
            (Alpha::None, _) => $function::<1, $linear>($format, $values.as_chunks_mut().0),
            (_, 2) => $function::<2, $linear>($format, $values.as_chunks_mut().0),
            (_, 3) => $function::<3, $linear>($format, $values.as_chunks_mut().0),
            _ => $function::<4, $linear>($format, $values.as_chunks_mut().0),
        }
    };
}

/// Gives each channel of RGB565 a byte, which is how [`decode`] takes it.
#[inline(never)]
pub(crate) fn unpack_565(format: Format, bytes: &[u8], levels: &mut [u8]) {
    for (levels, &pair) in levels.as_chunks_mut().0.iter_mut().zip(bytes.as_chunks().0) {
        let word = if format == Format::RGB565 {
            u16::from_le_bytes(pair)
        } else {
            u16::from_be_bytes(pair)
        };
        *levels = [word >> 11, word >> 5 & 63, word & 31].map(|level| level as u8);
    }
}

#[inline(never)]
fn pack_565(format: Format, values: &[f32], bytes: &mut [MaybeUninit<u8>]) {
    for (pair, &[red, green, blue]) in bytes.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0)
    {
        let word =
            (nearest(red, 31.0) << 11 | nearest(green, 63.0) << 5 | nearest(blue, 31.0)) as u16;
        *pair = if format == Format::RGB565 { word.to_le_bytes() } else { word.to_be_bytes() }
            .map(MaybeUninit::new);
    }
}

/// Takes the levels of RGB565 to those of a byte with the same colour, or back.
#[inline(never)]
fn scale_565(values: &mut [f32], is_to_bytes: bool) {
    let factors =
        [31.0, 63.0, 31.0].map(|white| if is_to_bytes { 255.0 / white } else { white / 255.0 });
    values.iter_mut().zip(factors.iter().cycle()).for_each(|(value, factor)| *value *= factor);
}

/// Reads as many whole pixels as both slices have.
#[inline(never)]
pub(crate) fn decode<I: Isa, const LINEAR: bool>(
    isa: I,
    format: Format,
    bytes: &[u8],
    values: &mut [f32],
) {
    isa.run(
        #[inline(always)]
        || {
            match format.sample {
                SampleType::U8 => read(bytes, values, |[byte]| byte.into()),
                SampleType::U16 => read(bytes, values, |pair| u16::from_ne_bytes(pair).into()),
                SampleType::F32 => read(bytes, values, f32::from_ne_bytes),
            }
            if LINEAR && format.is_565() {
                scale_565(values, true);
            }
            each_pixel!(weigh::<LINEAR>(format, values));
        },
    );
}

/// Writes as many whole pixels as both slices have, and leaves `values` changed.
#[inline(never)]
pub(crate) fn encode<I: Isa, const LINEAR: bool>(
    isa: I,
    format: Format,
    values: &mut [f32],
    bytes: &mut [MaybeUninit<u8>],
) {
    isa.run(
        #[inline(always)]
        || {
            each_pixel!(unweigh::<LINEAR>(format, values));
            if LINEAR && format.is_565() {
                scale_565(values, false);
            }
            match format.sample {
                _ if format.is_565() => pack_565(format, values, bytes),
                SampleType::U8 => write(values, bytes, |value| [nearest(value, 255.0) as u8]),
                SampleType::U16 => {
                    write(values, bytes, |value| (nearest(value, 65_535.0) as u16).to_ne_bytes())
                }
                SampleType::F32 => write(values, bytes, f32::to_ne_bytes),
            }
        },
    );
}

#[inline(always)]
fn read<const BYTES: usize>(
    bytes: &[u8],
    values: &mut [f32],
    convert: impl Fn([u8; BYTES]) -> f32,
) {
    for (value, &sample) in values.iter_mut().zip(bytes.as_chunks().0) {
        *value = convert(sample);
    }
}

#[inline(always)]
fn write<const BYTES: usize>(
    values: &[f32],
    bytes: &mut [MaybeUninit<u8>],
    convert: impl Fn(f32) -> [u8; BYTES],
) {
    for (sample, &value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
        *sample = convert(value).map(MaybeUninit::new);
    }
}

/// A word whose low bits are the nearest integer from 0 to `most`.
#[inline(always)]
pub(crate) fn nearest(value: f32, most: f32) -> u32 {
    let positive = if value > 0.0 { value } else { 0.0 };
    (if positive < most { positive } else { most } + 8_388_608.0).to_bits()
}

#[inline(always)]
fn weigh<const CHANNELS: usize, const LINEAR: bool>(
    format: Format,
    pixels: &mut [[f32; CHANNELS]],
) {
    let (white, is_premultiplied) = (format.sample.white(), format.alpha == Alpha::Premultiplied);
    if is_premultiplied && !LINEAR {
        return;
    }
    for pixel in pixels {
        let alpha = if CHANNELS > 1 { pixel[CHANNELS - 1] } else { 1.0 };
        let full = if CHANNELS > 1 && is_premultiplied { alpha } else { white };
        let scale = if full > 0.0 { 1.0 / full } else { 0.0 };
        for colour in &mut pixel[..(CHANNELS - 1).max(1)] {
            *colour = alpha * if LINEAR { srgb::to_linear(*colour * scale) } else { *colour };
        }
    }
}

#[inline(always)]
fn unweigh<const CHANNELS: usize, const LINEAR: bool>(
    format: Format,
    pixels: &mut [[f32; CHANNELS]],
) {
    let (white, is_premultiplied) = (format.sample.white(), format.alpha == Alpha::Premultiplied);
    // The colour of a pixel that comes out clear would be a quotient of rounding errors.
    let is_float = format.sample == SampleType::F32;
    let clear = if is_float { f32::MIN_POSITIVE } else { 0.5 };
    for pixel in pixels {
        let alpha = if CHANNELS > 1 { pixel[CHANNELS - 1] } else { 1.0 };
        let scale = if alpha <= clear { 0.0 } else { 1.0 / alpha };
        let most = if is_premultiplied && !is_float { alpha } else { f32::INFINITY };
        for colour in &mut pixel[..(CHANNELS - 1).max(1)] {
            let stored = match (LINEAR, is_premultiplied) {
                (true, _) => {
                    srgb::from_linear(*colour * scale)
                        * if is_premultiplied { alpha } else { white }
                }
                (false, true) => *colour,
                (false, false) => *colour * scale,
            };
            *colour = if stored > most { most } else { stored };
        }
    }
}
