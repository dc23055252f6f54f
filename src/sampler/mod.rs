//! Interpolating one plane of a source at a [`Run`] of places, for every pixel layout, filter and border.
//!
//! The arithmetic is in `filter`, once. Pixels whose taps are all inside the source go through a loop for their
//! layout, in `vector` or in `scalar`. Only the others pay for the border: `border` makes them one by one.
//! `store` rounds the sums and writes them.
#![allow(unsafe_code)]

mod border;
mod filter;
mod lanes;
mod options;
mod run;
mod scalar;
mod source;
mod store;
#[cfg(vectors)]
mod vector;
mod window;

pub use options::{Border, Filter};
pub(crate) use run::{RUN, Run, offset_of_16, run_error};
pub(crate) use scalar::{Loop, Straight};
pub(crate) use source::{Source, Stored, Target};
pub(crate) use store::stored;
#[cfg(vectors)]
pub(crate) use vector::Scratch;
pub(crate) use window::{Extremes, Window};

use filter::Layout;
use run::{FRACTION_BITS, Words};

use crate::simd::Token;
use crate::{Format, ImageMut};

/// Each channel's results for a run, before they are rounded.
pub(crate) struct Sums([Words; 4]);

impl Sums {
    pub const EMPTY: Self = Self([Words([0; RUN]); 4]);
}

/// Only vectors need memory to work in.
#[cfg(not(vectors))]
pub(crate) struct Scratch;

#[cfg(not(vectors))]
impl Scratch {
    pub const EMPTY: Self = Self;
}

/// Calls `body` for each index under a count of at most 4. With `UNROLL`, each call's index is a constant.
#[inline(always)]
fn each<const UNROLL: bool>(count: usize, mut body: impl FnMut(usize)) {
    if !UNROLL {
        return (0..count.min(4)).for_each(body);
    }
    body(0);
    if count > 1 {
        body(1);
    }
    if count > 2 {
        body(2);
    }
    if count > 3 {
        body(3);
    }
}

/// A source, and the loops that suit it.
pub(crate) struct Sampler<'a> {
    pub source: Source<'a>,
    pub token: Token,
    layout: Layout,
    #[cfg(vectors)]
    interior: Option<vector::Interior>,
}

impl<'a> Sampler<'a> {
    /// For a plane of an image of some format.
    #[inline(always)]
    pub fn new(token: Token, source: Source<'a>, format: Format) -> Self {
        let layout = Layout::new(format.of_plane(), source.plane.step);
        Self {
            source,
            token,
            layout,
            #[cfg(vectors)]
            interior: vector::Interior::new(token, &source, layout),
        }
    }

    /// Writes a run to a plane of an output of the source's format, from a column of a row on.
    #[inline(never)]
    pub fn write(&self, run: &Run, _scratch: &mut Scratch, output: &mut ImageMut, at: [usize; 3]) {
        let Some(target) = self.source.target(output, at, run.count).filter(|_| run.count > 0)
        else {
            return;
        };
        let Layout { size, channels, step, alpha, is_swapped } = self.layout;
        // SAFETY: the target has room for the run, and each loop is for this layout.
        unsafe {
            #[cfg(vectors)]
            if let Some(interior) = &self.interior {
                return interior.write(self, run, _scratch, target);
            }
            match (self.source.window.filter, size, channels) {
                (Filter::Nearest, 1, 1) => self.write_by::<0, false, 1>(run, target),
                (Filter::Nearest, 0, _) => self.write_by::<2, false, 1>(run, target),
                (Filter::Bilinear, 1, 1) if step == 1 && target.1 == 1 => {
                    self.write_by::<1, false, 2>(run, target)
                }
                (Filter::Bilinear, 1, 1) => self.write_by::<0, false, 2>(run, target),
                (Filter::Bilinear, 0, _) if is_swapped => self.write_by::<2, true, 2>(run, target),
                (Filter::Bilinear, 0, _) => self.write_by::<2, false, 2>(run, target),
                (Filter::Bilinear, 1, 3) if alpha == crate::Alpha::None => {
                    self.write_by::<3, false, 2>(run, target)
                }
                _ => self.write_slowly(run, target),
            }
        }
    }

    /// # Safety
    ///
    /// The loop must be for this layout and filter, and the target must have room for the run.
    #[inline(never)]
    unsafe fn write_by<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>(
        &self,
        run: &Run,
        target: Target,
    ) {
        let window = Window {
            filter: if TAPS == 1 { Filter::Nearest } else { Filter::Bilinear },
            ..self.source.window
        };
        let ([across, down], source, mut part) = (&run.axes, &self.source, Straight::NONE);
        let (origins, mut pixel) = ([across.origin, down.origin], target.0);
        for (&x, &y) in across.words.0.iter().zip(&down.words.0).take(run.count) {
            let first = [window.first_from(origins[0], x), window.first_from(origins[1], y)];
            // SAFETY: the caller's promise, and the part is the source's.
            unsafe {
                if part.holds(first) {
                    Loop::<BYTES, IS_SWAPPED, TAPS>::write_inside(
                        source.step(),
                        &part,
                        first,
                        [x, y],
                        pixel,
                    );
                } else {
                    Loop::<BYTES, IS_SWAPPED, TAPS>::write_alone(
                        source,
                        &mut part,
                        &[first, [x as i32, y as i32]],
                        pixel,
                    );
                }
            }
            pixel = pixel.wrapping_add(Loop::<BYTES, IS_SWAPPED, TAPS>::step(target.1));
        }
    }

    /// # Safety
    ///
    /// The target must have room for the run.
    #[inline(never)]
    unsafe fn write_slowly(&self, run: &Run, target: Target) {
        let mut sums = Sums::EMPTY;
        // SAFETY: the caller's promise, and a nearest pixel is one of the plane or the fill.
        unsafe {
            if self.source.window.filter == Filter::Nearest {
                return (0..run.count).for_each(|pixel| {
                    target.0.add(pixel * target.1).copy_from_nonoverlapping(
                        self.nearest(run, pixel),
                        self.layout.pixel_bytes(),
                    );
                });
            }
            (0..run.count).for_each(|pixel| self.sum_alone(run, pixel, &mut sums));
            store::store(self.token, &self.layout, &mut sums.0, run.count, target);
        }
    }

    /// Finds a run's sums.
    pub fn sum(&self, run: &Run, _scratch: &mut Scratch, sums: &mut Sums) {
        #[cfg(vectors)]
        if let Some(interior) = &self.interior {
            return interior.sum(self, run, &mut _scratch.located, sums);
        }
        (0..run.count).for_each(|pixel| self.sum_alone(run, pixel, sums));
    }

    /// Writes a mix of two results of [`Self::sum`] for this layout, as [`Self::write`] does.
    pub fn write_mix(
        &self,
        [first, second]: &mut [Sums; 2],
        (blend, count): (f32, usize),
        output: &mut ImageMut,
        at: [usize; 3],
    ) {
        let Some(target) = self.source.target(output, at, count) else { return };
        let pairs = first.0.iter_mut().zip(&second.0).take(self.layout.channels);
        for (sums, others) in pairs {
            let pairs = sums.0.iter_mut().zip(others.0);
            if self.layout.has_integer_sums() {
                let blend = (blend * 32_768.0 + 0.5) as i32;
                let mix =
                    |a: i32, b: i32| a.wrapping_add((b.wrapping_sub(a) >> 15).wrapping_mul(blend));
                pairs.for_each(|(sum, other)| *sum = mix(*sum as i32, other as i32) as u32);
            } else {
                let mix = |a: f32, b: f32| a * (1.0 - blend) + b * blend;
                pairs.for_each(|(sum, other)| {
                    *sum = mix(f32::from_bits(*sum), f32::from_bits(other)).to_bits()
                });
            }
        }
        // SAFETY: the target has room for the run, in this layout.
        unsafe { store::store(self.token, &self.layout, &mut first.0, count, target) };
    }
}
