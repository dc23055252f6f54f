//! Interpolating one plane of a source at a [`Run`] of places, for every pixel layout, filter and border.
//!
//! `locate` finds the address of each pixel's first tap. Pixels whose taps are all inside the source then go
//! through a vector loop for their layout, in `interior`. Only the others pay for the border: `border` makes them
//! one by one, by the same arithmetic, which is in `filter`. Last, `store` rounds the sums and writes them.
//! `nearest` needs no sums, and copies.
#![allow(unsafe_code)]

mod border;
mod filter;
mod interior;
mod lanes;
mod locate;
mod nearest;
mod options;
mod run;
mod store;
mod window;

pub use options::{Border, Filter};
pub(crate) use run::{RUN, Run, run_error};
pub(crate) use window::{Extremes, Window};

use core::marker::PhantomData;

use filter::Layout;
use interior::Kernel;
use locate::{INSIDE, OUTSIDE, each_of_kinds};
use run::{FRACTION_BITS, Words};

use crate::image::Plane;
use crate::settings::IS_SMALL;
use crate::simd::{Token, prefetch_at};
use crate::{Image, ImageMut};

/// Each channel's results for a run, before they are rounded.
pub(crate) type Sums = [Words; 4];

/// What a sampler works in. It is apart so that it is cleared once for many runs.
pub(crate) struct Scratch {
    addresses: Words,
    /// The kind of each pixel; see `locate`.
    kinds: Words,
    sums: Sums,
}

impl Scratch {
    pub const EMPTY: Self =
        Self { addresses: Words([0; RUN]), kinds: Words([0; RUN]), sums: [Words([0; RUN]); 4] };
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

/// A plane of a source, and the way to read it.
pub(crate) struct Sampler<'a> {
    token: Token,
    plane: Plane,
    layout: Layout,
    window: Window,
    kernel: Option<Kernel>,
    /// The addresses under which a pixel's loads stay within its rows: for its first column, and its first slot.
    limits: [u32; 2],
    /// The rows of the plane, which may be a ring. Source row `i` is row `i − base`, less `slots` if that is
    /// past the last.
    slots: u32,
    base: i32,
    /// A pixel outside, as the plane would store it.
    fill: [u32; 4],
    source: PhantomData<Image<'a>>,
}

impl<'a> Sampler<'a> {
    /// A plane of an image that is a source of the window's size, or a ring of its rows from `oldest` on. `fill`
    /// has the channels of a pixel outside.
    #[inline(never)]
    pub fn new(
        token: Token,
        (image, index): (&Image<'a>, usize),
        oldest: usize,
        window: Window,
        fill: [f32; 4],
    ) -> Self {
        let (frame, taps) = (&image.frame, window.filter.taps());
        let (plane, slots) = (frame.planes[index], frame.format.plane_size(index, frame.size)[1]);
        let layout = Layout::new(frame.format.of_plane(), plane.step);
        let (kernel, span) =
            (interior::kernel(token, layout, taps), (taps - 1) * plane.step + layout.pixel_bytes());
        let loaded = if kernel.is_some() && !matches!(token, Token::Scalar) {
            lanes::loaded(span)
        } else if taps == 1 {
            span.next_power_of_two()
        } else {
            span
        };
        let columns = frame
            .row_bytes(index)
            .checked_sub(loaded)
            .map_or(0, |last| last / plane.step.max(1) + 1);
        // Addresses have 32 bits.
        let is_addressed =
            (u32::MAX as usize).checked_div(plane.stride).is_some_and(|most| slots <= most);
        Self {
            token,
            plane,
            layout,
            window,
            kernel,
            limits: [
                if is_addressed { columns as u32 } else { 0 },
                (slots + 1).saturating_sub(taps) as u32,
            ],
            slots: slots as u32,
            base: (oldest - oldest.checked_rem(slots).unwrap_or(0)) as i32,
            fill: store::pixel(layout, fill),
            source: PhantomData,
        }
    }

    pub fn periods(&self) -> [i32; 2] {
        self.window.periods()
    }

    /// Writes a run to a plane of an output of the source's format, from a column of a row on.
    #[inline(never)]
    pub fn write(&self, run: &Run, scratch: &mut Scratch, output: &mut ImageMut, at: [usize; 3]) {
        let Some(target) = self.target(output, at, run.count) else { return };
        if !IS_SMALL {
            // A large output is not in the cache. Its lines can arrive while the run is being made.
            (0..run.count * target.1)
                .step_by(64)
                .for_each(|byte| prefetch_at(target.0.wrapping_add(byte + 1024)));
        }
        // SAFETY: the target has room for the run, in this layout.
        unsafe {
            if self.window.filter == Filter::Nearest {
                self.copy(run, scratch, target);
            } else {
                self.sum(run, scratch);
                store::store(self.token, &self.layout, &mut scratch.sums, run.count, target);
            }
        }
    }

    /// Writes a mix of two results of [`Self::sum`] for this layout, as [`Self::write`] does.
    pub fn write_mix(
        &self,
        [first, second]: [&mut Scratch; 2],
        (blend, count): (f32, usize),
        output: &mut ImageMut,
        at: [usize; 3],
    ) {
        let Some(target) = self.target(output, at, count) else { return };
        let pairs = first.sums.iter_mut().zip(&second.sums).take(self.layout.channels);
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
        unsafe { store::store(self.token, &self.layout, &mut first.sums, count, target) };
    }

    /// Where some pixels of this layout start, and their step, if the output has them.
    #[inline(always)]
    fn target(
        &self,
        output: &mut ImageMut,
        [plane, row, column]: [usize; 3],
        count: usize,
    ) -> Option<(*mut u8, usize)> {
        let (frame, target) = (&output.frame, output.frame.planes.get(plane)?);
        let [columns, rows] = frame.format.plane_size(plane, frame.size);
        let is_alike = plane < frame.format.planes()
            && frame.format.of_plane().pixel_bytes() == self.layout.pixel_bytes();
        (is_alike && row < rows && column + count <= columns)
            .then(|| (target.row(row).wrapping_add(column * target.step), target.step))
    }

    /// Finds a run's sums.
    #[inline(never)]
    pub fn sum(&self, run: &Run, scratch: &mut Scratch) {
        let mut found = self.locate(run, scratch);
        let (Scratch { addresses, kinds, sums }, count) = (scratch, run.count.min(RUN));
        if found & INSIDE != 0
            && let Some(kernel) = self.kernel
        {
            // SAFETY: some pixel is inside, so the address 0 is too. The limits allow for the loads.
            unsafe { kernel(self.token, (&self.plane, &self.layout), run, addresses, sums) };
            found &= !INSIDE;
        }
        if found & OUTSIDE != 0 {
            let fill = self.fill_sums();
            self.token.run_plain(
                #[inline(always)]
                || {
                    for (sums, fill) in sums.iter_mut().zip(fill).take(self.layout.channels) {
                        let pairs = sums.0[..count].iter_mut().zip(&kinds.0);
                        pairs.for_each(|(sum, &kind)| {
                            *sum ^= (*sum ^ fill) & u32::from(kind == OUTSIDE).wrapping_neg()
                        });
                    }
                },
            );
        }
        if found == INSIDE {
            kinds.0.fill(INSIDE);
        }
        each_of_kinds(found & !OUTSIDE, &kinds.0[..count], |pixel| {
            let pairs = sums.iter_mut().zip(self.sum_alone(run, pixel));
            pairs.for_each(|(sums, sum)| sums.0[pixel % RUN] = sum as u32);
        });
    }
}
