//! The slow path, for one pixel of any layout with its taps anywhere.
#![allow(unsafe_code)]

use super::lanes::{Lanes, Word};
use super::{RUN, Run, Sampler, Sums, filter};
use crate::simd::Scalar;

impl Sampler<'_> {
    /// The first tap of a run's pixel, and its offsets.
    #[inline(always)]
    pub(super) fn place(
        &self,
        Run { axes: [across, down], .. }: &Run,
        pixel: usize,
    ) -> ([i32; 2], [u32; 2]) {
        let (window, [x, y]) =
            (&self.source.window, [across.words.0[pixel % RUN], down.words.0[pixel % RUN]]);
        ([window.first(across, x), window.first(down, y)], [x, y])
    }

    /// Finds the sums of any one pixel.
    #[inline(never)]
    pub(super) fn sum_alone(&self, run: &Run, pixel: usize, sums: &mut Sums) {
        let (taps, ([x, y], offsets)) = (self.source.window.filter.taps(), self.place(run, pixel));
        let mut pointers = [[self.source.fill.as_ptr().cast(); 4]; 4];
        for (pointers, y) in pointers.iter_mut().zip(y..).take(taps) {
            pointers
                .iter_mut()
                .zip(x..)
                .take(taps)
                .for_each(|(pointer, x)| *pointer = self.source.pointer(x, y));
        }
        let pairs = sums.0.iter_mut().zip(self.sum_taps(taps, offsets, &pointers));
        pairs.for_each(|(sums, sum)| sums.0[pixel % RUN] = sum.0 as u32);
    }

    #[inline(never)]
    pub(super) fn sum_taps(
        &self,
        taps: usize,
        [x, y]: [u32; 2],
        pointers: &[[*const u8; 4]; 4],
    ) -> [Word; 4] {
        filter::sums::<_, _, false>(
            Scalar,
            (self.layout, taps),
            [Word(x as i32), Word(y as i32)],
            |tap| &pointers[tap % 4],
            |row, column, channel| {
                // SAFETY: each pointer is to a pixel of the plane, or to the fill.
                self.layout.sample(Scalar, channel, |at, size| unsafe {
                    Scalar.number(&row[column % 4], at, size)
                })
            },
        )
    }

    /// Where the nearest pixel is, or else the fill.
    #[inline(never)]
    pub(super) fn nearest(&self, run: &Run, pixel: usize) -> *const u8 {
        let ([column, row], _) = self.place(run, pixel);
        self.source.pointer(column, row)
    }
}
