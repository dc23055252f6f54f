//! Which pixels of a source a filter reads.

use core::ops::Range;

use super::run::Offsets;
use super::{Border, FRACTION_BITS, Filter, RUN, Run};
use crate::image::mirror;
use crate::simd::Token;

/// A filter on a plane of some size, with a border.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub size: [i32; 2],
    pub filter: Filter,
    pub border: Border,
}

/// The first taps' rows, the least and the greatest, of some pixels that read the source.
#[derive(Clone, Copy)]
pub(crate) struct Extremes(pub [i32; 2]);

impl Extremes {
    pub const NONE: Self = Self([i32::MAX, i32::MIN]);
}

impl Window {
    #[inline(always)]
    pub fn new([width, height]: [usize; 2], filter: Filter, border: Border) -> Self {
        Self { size: [width as i32, height as i32], filter, border }
    }

    /// The distances by which a place may move without any effect, or 0.
    pub fn periods(&self) -> [i32; 2] {
        self.size.map(|side| if self.border == Border::Mirror { 2 * side } else { 0 })
    }

    /// What is added to an offset before its fraction is dropped.
    #[inline(always)]
    pub(super) fn rounding(&self) -> u32 {
        u32::from(self.filter == Filter::Nearest) << (FRACTION_BITS - 1)
    }

    /// The pixel of the first tap on an axis.
    #[inline(always)]
    pub(super) fn first(&self, axis: &Offsets, offset: u32) -> i32 {
        self.first_from(axis.origin, offset)
    }

    #[inline(always)]
    pub(super) fn first_from(&self, origin: i32, offset: u32) -> i32 {
        (origin - i32::from(self.filter == Filter::Bicubic))
            + (offset.wrapping_add(self.rounding()) >> FRACTION_BITS) as i32
    }

    /// For each axis, the least and the greatest of a run's first taps.
    #[inline(always)]
    pub(super) fn firsts(&self, Run { axes: [x, y], .. }: &Run) -> [[i32; 2]; 2] {
        let of = |axis: &Offsets| {
            [self.first(axis, axis.extremes[0]), self.first(axis, axis.extremes[1])]
        };
        [of(x), of(y)]
    }

    /// Whether any tap from a first one on reads the source.
    #[inline(always)]
    pub(super) fn is_read(&self, [column, row]: [i32; 2]) -> bool {
        let before = self.filter.taps() as i32 - 1;
        let meets = |first: i32, side: i32| ((first + before) as u32) < (side + before) as u32;
        (self.border != Border::Fill) | meets(column, self.size[0]) & meets(row, self.size[1])
    }

    /// Whether it is sure that no pixel of a run with these [`firsts`](Self::firsts) reads the source.
    #[inline(always)]
    pub(super) fn is_missed(&self, [columns, rows]: [[i32; 2]; 2]) -> bool {
        let nearest = |[least, most]: [i32; 2]| least.max(most.min(0));
        !self.is_read([nearest(columns), nearest(rows)])
    }

    /// The pixel that an index on an axis stands for, unless it is fill.
    #[inline(always)]
    pub(super) fn pixel(&self, axis: usize, index: i32) -> Option<i32> {
        match (self.size[axis], self.border) {
            (side, _) if (index as u32) < side as u32 => Some(index),
            (_, Border::Fill) => None,
            (side, Border::Clamp) => Some(if index < 0 { 0 } else { side - 1 }),
            (side, Border::Mirror) => Some(mirror(index, side)),
        }
    }

    /// Widens some extremes by a run's.
    #[inline(never)]
    pub fn cover(&self, token: Token, run: &Run, Extremes(extremes): &mut Extremes) {
        let firsts @ [[left, right], [top, bottom]] = self.firsts(run);
        if self.is_read([left, top]) && self.is_read([right, bottom]) {
            *extremes = [extremes[0].min(top), extremes[1].max(bottom)];
        } else if !self.is_missed(firsts) {
            *extremes = token.run_plain(
                #[inline(always)]
                || {
                    let (this, [across, down], [mut least, mut most]) =
                        (*self, &run.axes, *extremes);
                    for (&x, &y) in across.words.0[..run.count.min(RUN)].iter().zip(&down.words.0) {
                        let row = this.first(down, y);
                        let is_read = this.is_read([this.first(across, x), row]);
                        least = least.min(if is_read { row } else { i32::MAX });
                        most = most.max(if is_read { row } else { i32::MIN });
                    }
                    [least, most]
                },
            );
        }
    }

    /// The source rows that are read between some extremes: none, or a range that holds them all.
    pub fn rows(&self, Extremes([first, last]): Extremes) -> Range<usize> {
        if first > last {
            return 0..0;
        }
        let (last, height) = (last + self.filter.taps() as i32 - 1, self.size[1].max(1));
        let [low, high] = if self.border == Border::Mirror {
            // Between its ends, the range turns at the top on even multiples of the height, and at the bottom on odd ones.
            let from = first.checked_rem_euclid(2 * height).unwrap_or(0);
            let (to, a, b) = (from + (last - first), mirror(first, height), mirror(last, height));
            let bottom = if from < height { height } else { 3 * height };
            [
                if to >= 2 * height { 0 } else { a.min(b) },
                if to >= bottom { height - 1 } else { a.max(b) },
            ]
        } else {
            [first.min(height - 1).max(0), last.min(height - 1).max(0)]
        };
        low as usize..high as usize + 1
    }
}
