//! The slow path, for one pixel with its taps anywhere.
#![allow(unsafe_code)]

use super::lanes::Lanes;
use super::{RUN, Run, Sampler, each, filter};
use crate::simd::Scalar;

impl Sampler<'_> {
    /// The sums of a pixel that is all fill.
    #[inline(never)]
    pub(super) fn fill_sums(&self) -> [u32; 4] {
        self.sum_taps(1, [0; 2], &[[self.fill.as_ptr().cast(); 4]; 4]).map(|sum| sum as u32)
    }

    /// The sums of any one pixel.
    #[inline(never)]
    pub(super) fn sum_alone(&self, run: &Run, pixel: usize) -> [i32; 4] {
        let (taps, offsets) =
            (self.window.filter.taps(), [0, 1].map(|axis| run.axes[axis].words.0[pixel % RUN]));
        let [x, y] = [0, 1].map(|axis| self.window.first(&run.axes[axis], offsets[axis]));
        let (mut pointers, mut columns) = ([[self.fill.as_ptr().cast(); 4]; 4], [None; 4]);
        each::<false>(taps, |tap| columns[tap] = self.window.pixel(0, x + tap as i32));
        each::<false>(taps, |tap| {
            let row = self.window.pixel(1, y + tap as i32);
            each::<false>(taps, |column| {
                pointers[tap][column] = self.pointer(columns[column], row)
            });
        });
        self.sum_taps(taps, offsets.map(|offset| offset as i32), &pointers)
    }

    /// Where a pixel of the source is, or else the fill. A row that is not in a ring gets some row of it.
    #[inline(always)]
    pub(super) fn pointer(&self, column: Option<i32>, row: Option<i32>) -> *const u8 {
        let Some((column, row)) = column.zip(row) else { return self.fill.as_ptr().cast() };
        self.plane
            .row(self.slot(row).min(self.slots - 1) as usize)
            .wrapping_add(column as usize * self.plane.step)
    }

    #[inline(never)]
    fn sum_taps(&self, taps: usize, offsets: [i32; 2], pointers: &[[*const u8; 4]; 4]) -> [i32; 4] {
        filter::sums::<_, _, false>(
            Scalar,
            (self.layout, taps),
            offsets,
            |tap| &pointers[tap % 4],
            |row, column, channel| {
                // SAFETY: each pointer is to a pixel of the plane, or to the fill.
                self.layout.sample(Scalar, channel, |at, size| unsafe {
                    Scalar.number(&row[column % 4], at, size)
                })
            },
        )
    }
}
