//! Interpolating a source at a block of places.
//!
//! One general path serves every format, filter and border. For each tap of the filter, a scalar loop copies
//! each pixel's bytes into arrays of 32-bit words. All else runs along those arrays, in plain loops
//! that the compiler vectorises. Nothing is fused, so equal places give equal bytes on any back end.

use core::mem::MaybeUninit;

use super::taps::{BLOCK, Lanes, Taps, lanes};
use super::{Border, Filter, WarpOptions};
use crate::image::encode;
use crate::simd::{Isa, Scalar, lanes as lanes_of};
use crate::{Alpha, Error, Format, Image, Input, Real, SampleType};

/// The pixels of a block as [`encode`] takes them.
pub(super) type Pixels = [f32; 4 * BLOCK];

/// The words of one tap's pixels, or the sums of each channel.
type Planes<T> = [Lanes<T>; 4];

/// A source and the way to read it.
#[derive(Clone, Copy)]
pub(super) struct Sampler<'a> {
    pub image: Image<'a>,
    /// Of the whole source.
    pub size: [i32; 2],
    /// Source row `i` is row `i − base` of the image, less the image's height if that is past its last.
    base: i32,
    /// What the results are to be encoded as.
    pub format: Format,
    pub filter: Filter,
    border: Border,
    fill: [u32; 4],
}

impl<'a> Sampler<'a> {
    /// `image` is a source of `height` rows, or a ring of them. With `is_copy`, results will be
    /// encoded as they are, so a nearest pixel need not be weighed by its alpha.
    pub fn new(
        image: &Image<'a>,
        height: usize,
        options: &WarpOptions,
        is_copy: bool,
    ) -> Result<Self, Error> {
        let (format, is_plain) = (image.format(), is_copy && options.filter == Filter::Nearest);
        Ok(Self {
            image: *image,
            size: [image.size()[0] as i32, height as i32],
            base: 0,
            format: if is_plain { format.with_alpha(Alpha::None) } else { format },
            filter: options.filter,
            border: options.border,
            fill: fill_words(options, format)?,
        })
    }

    /// Says that no row before this one will be read, and none that a ring cannot hold with it.
    pub fn start_at(&mut self, row: usize) {
        self.base = (row - row.checked_rem(self.image.size()[1]).unwrap_or(0)) as i32;
    }

    #[inline(never)]
    pub fn sample<I: Isa, T: Real>(&self, isa: I, [x, y]: [&Lanes<T>; 2], pixels: &mut Pixels) {
        isa.run(
            #[inline(always)]
            || {
                if lanes_of::<I, f32>() == 1 && self.try_one_by_one([x, y], pixels) {
                    return;
                }
                let taps = [Taps::new(x, self.filter), Taps::new(y, self.filter)];
                if lanes_of::<I, f32>() == 1 || !self.try_bilinear(&taps, pixels) {
                    self.convolve(isa, &taps, pixels);
                }
            },
        );
    }

    #[inline(never)]
    fn convolve<I: Isa>(&self, isa: I, taps: &[Taps; 2], pixels: &mut Pixels) {
        isa.run(
            #[inline(always)]
            || {
                let this = *self;
                let sums = this.sum(taps);
                match this.format.channels {
                    1 => interleave::<1>(&sums, pixels),
                    2 => interleave::<2>(&sums, pixels),
                    3 => interleave::<3>(&sums, pixels),
                    _ => interleave::<4>(&sums, pixels),
                }
            },
        );
    }

    #[inline(always)]
    fn sum(&self, [x, y]: &[Taps; 2]) -> Planes<f32> {
        let (Self { filter, size: [width, height], .. }, bytes) =
            (*self, self.format.pixel_bytes());
        let ([left, right], [top, bottom]) = (x.extent(filter), y.extent(filter));
        let fits = [left >= 0 && right < width, top >= 0 && bottom < height];
        let is_mirrored = fits.map(|fits| !fits && self.border == Border::Mirror);
        let fills_some = self.border == Border::Fill && fits != [true; 2];
        let fills_all = fills_some && (right < 0 || left >= width || bottom < 0 || top >= height);

        let (mut sums, mut words) = ([[0.0; BLOCK]; 4], [[0; BLOCK]; 4]);
        for row in 0..filter.taps() {
            let (rows, down) = (y.pixels(row, height, is_mirrored[1]), y.weights(filter, row));
            let starts = lanes(|lane| self.slot(rows[lane]) as usize * self.image.shape.stride);
            for column in 0..filter.taps() {
                if !fills_all {
                    let columns = x.pixels(column, width, is_mirrored[0]);
                    let offsets =
                        lanes(|lane| starts[lane] + (columns[lane] as u32 * bytes as u32) as usize);
                    for (word, skipped) in words.iter_mut().zip((0..bytes).step_by(4)) {
                        *word =
                            gather(self.image.bytes.get(skipped..).unwrap_or_default(), &offsets);
                    }
                }
                if fills_some {
                    let is_inside = |first: i32, tap: usize, length: i32| {
                        ((first + tap as i32) as u32) < length as u32
                    };
                    for (word, fill) in words.iter_mut().zip(self.fill).take(bytes.div_ceil(4)) {
                        *word = lanes(|lane| {
                            let keeps = is_inside(x.firsts[lane], column, width)
                                & is_inside(y.firsts[lane], row, height);
                            if keeps { word[lane] } else { fill }
                        });
                    }
                }
                let across = x.weights(filter, column);
                self.add(&words, lanes(|lane| across[lane] * down[lane]), &mut sums);
            }
        }
        sums
    }

    /// The image's row for a source row. One that is not in a ring gets some row of it.
    #[inline(always)]
    pub fn slot(&self, row: i32) -> u32 {
        let (slot, slots) = ((row - self.base) as u32, self.image.size()[1] as u32);
        slot.min(slot.wrapping_sub(slots)).min(slots - 1)
    }

    /// Adds one tap to the sums.
    #[inline(always)]
    fn add(&self, words: &Planes<u32>, mut weights: Lanes<f32>, sums: &mut Planes<f32>) {
        let Format { sample, channels, alpha } = self.format;
        // The last channel comes first, because a straight alpha joins the weight of the others.
        for channel in (0..channels.min(4)).rev() {
            let (bits, start) = (8 * sample.bytes(), 8 * sample.bytes() * channel);
            let words = &words[start / 32 % 4];
            let terms = if sample == SampleType::F32 {
                lanes(|lane| weights[lane] * f32::from_bits(words[lane]))
            } else {
                let shift =
                    if cfg!(target_endian = "big") { 32 - bits - start % 32 } else { start % 32 };
                lanes(|lane| {
                    weights[lane] * (words[lane] >> shift & ((1 << bits) - 1)) as i32 as f32
                })
            };
            sums[channel] = lanes(|lane| sums[channel][lane] + terms[lane]);
            if alpha == Alpha::Straight && channel == channels - 1 {
                weights = terms;
            }
        }
    }
}

/// The word at each offset. Bytes past the end count as 0.
#[inline(always)]
fn gather(bytes: &[u8], offsets: &Lanes<usize>) -> Lanes<u32> {
    // The check also keeps the compiler from gather instructions, which are slower than these loads.
    let end = bytes.len().saturating_sub(3);
    lanes(|lane| {
        match bytes
            .get(offsets[lane]..)
            .filter(|_| offsets[lane] < end)
            .and_then(|rest| rest.first_chunk())
        {
            Some(&word) => u32::from_ne_bytes(word),
            None => near_end(bytes, offsets[lane]),
        }
    })
}

#[cold]
#[inline(never)]
fn near_end(bytes: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes(core::array::from_fn(|byte| bytes.get(at + byte).copied().unwrap_or(0)))
}

#[inline(always)]
fn interleave<const CHANNELS: usize>(planes: &Planes<f32>, pixels: &mut Pixels) {
    for lane in 0..BLOCK {
        for channel in 0..CHANNELS {
            pixels[lane * CHANNELS + channel] = planes[channel][lane];
        }
    }
}

/// The fill as the image would store it.
fn fill_words(options: &WarpOptions, format: Format) -> Result<[u32; 4], Error> {
    let in_range = |value: &f32| (0.0..=format.sample.white()).contains(value);
    if options.border == Border::Fill
        && format.sample != SampleType::F32
        && !options.fill.iter().take(format.channels).all(in_range)
    {
        return Err(Error::Invalid { input: Input::Fill });
    }
    let mut words = [[MaybeUninit::new(0); 4]; 4];
    let format = format.with_alpha(Alpha::None);
    encode::<_, false>(Scalar, format, &mut { options.fill }, words.as_flattened_mut());
    #[allow(unsafe_code)]
    // SAFETY: the bytes began as zeros, and `encode` writes only samples.
    Ok(words.map(|word| u32::from_ne_bytes(word.map(|byte| unsafe { byte.assume_init() }))))
}
