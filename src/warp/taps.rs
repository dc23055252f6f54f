//! Which source pixels a filter reads for a place, and with what weights.

use core::ops::Range;

use super::{Border, Filter, WarpOptions};
use crate::Real;
use crate::image::mirror;
use crate::simd::Isa;

/// Pixels that are made together. Firmware has little stack for them.
pub(super) const BLOCK: usize = crate::settings::WARP_BLOCK;

/// A number for each pixel of a block.
pub(super) type Lanes<T> = [T; BLOCK];

/// `lane(i)` in lane `i`. The result is a new array, so the compiler sees that nothing aliases it.
#[inline(always)]
pub(super) fn lanes<T: Copy + Default>(lane: impl Fn(usize) -> T) -> Lanes<T> {
    let mut lanes = [T::default(); BLOCK];
    for (index, value) in lanes.iter_mut().enumerate() {
        *value = lane(index);
    }
    lanes
}

/// Places are held within this distance of the origin, where `f32` can still round to an integer.
/// It is two of the largest images.
const FAR: f64 = 4_194_300.0;

/// The first pixel that a filter reads for a coordinate, and the coordinate's distance past the last
/// tap that is before it, from 0 to 1. The first rises with the coordinate.
#[inline(always)]
pub(super) fn locate<T: Real>(coordinate: T, filter: Filter) -> (i32, f32) {
    const ROUNDER: f32 = 12_582_912.0;
    let rounder = T::of(const { 1.5 * (1_u64 << (T::PRECISION - 1)) as f64 });
    let held = coordinate.larger(T::of(-FAR)).smaller(T::of(FAR));
    let half = if filter == Filter::Nearest { T::zero() } else { T::of(0.5) };
    let whole = ((held - half) + rounder) - rounder;
    let before = i32::from(filter == Filter::Bicubic) + ROUNDER.to_bits() as i32;
    (((whole.cast::<f32>() + ROUNDER).to_bits() as i32).wrapping_sub(before), (held - whole).cast())
}

/// Moves coordinates that [`locate`] would hold back by whole periods of a mirrored side.
pub(super) fn fold_far<T: Real>(coordinates: &mut [T], side: usize) {
    let period = T::of_count(2 * side);
    if coordinates.iter().fold(false, |any, place| any | (place.abs() > T::of(FAR))) {
        coordinates.iter_mut().for_each(|place| *place -= (*place / period).round() * period);
    }
}

/// The source rows that are read for some places: none, or a range that holds them all.
pub(super) fn rows_read<I: Isa, T: Real>(
    isa: I,
    [x, y]: [&[Lanes<T>]; 2],
    [width, height]: [usize; 2],
    options: &WarpOptions,
) -> Range<usize> {
    let (width, height, filter) = (width as i32, height as i32, options.filter);
    let (taps, is_filled) = (filter.taps() as i32, options.border == Border::Fill);
    let (first, last) = isa.run(
        #[inline(always)]
        || {
            let (mut first, mut last) = (i32::MAX, i32::MIN);
            for (&x, &y) in x.as_flattened().iter().zip(y.as_flattened()) {
                let (column, row) = (locate(x, filter).0, locate(y, filter).0);
                let is_read = !is_filled
                    | (column > -taps) & (column < width) & (row > -taps) & (row < height);
                first = first.min(if is_read { row } else { i32::MAX });
                last = last.max(if is_read { row + taps - 1 } else { i32::MIN });
            }
            (first, last)
        },
    );
    let [low, high] = match options.border {
        _ if first > last => return 0..0,
        Border::Fill | Border::Clamp => [first, last].map(|row| row.clamp(0, height - 1)),
        Border::Mirror => {
            // Between its ends, the range turns at the top on even multiples of the height.
            let turns = first.div_euclid(height) + 1..=last.div_euclid(height);
            let turns_at = |parity| turns.clone().take(2).any(|turn| turn & 1 == parity);
            let (a, b) = (mirror(first, height), mirror(last, height));
            [
                if turns_at(0) { 0 } else { a.min(b) },
                if turns_at(1) { height - 1 } else { a.max(b) },
            ]
        }
    };
    low as usize..high as usize + 1
}

/// The taps of a block along one axis.
pub(super) struct Taps {
    pub firsts: Lanes<i32>,
    pub fractions: Lanes<f32>,
}

impl Taps {
    #[inline(always)]
    pub fn new<T: Real>(coordinates: &Lanes<T>, filter: Filter) -> Self {
        let (mut firsts, mut fractions) = ([0; BLOCK], [0.0; BLOCK]);
        for lane in 0..BLOCK {
            (firsts[lane], fractions[lane]) = locate(coordinates[lane], filter);
        }
        Self { firsts, fractions }
    }

    /// The least and the greatest pixel.
    #[inline(always)]
    pub fn extent(&self, filter: Filter) -> [i32; 2] {
        let (mut least, mut most) = (i32::MAX, i32::MIN);
        for &first in &self.firsts {
            (least, most) = (least.min(first), most.max(first));
        }
        [least, most + filter.taps() as i32 - 1]
    }

    #[inline(always)]
    pub fn weights(&self, filter: Filter, tap: usize) -> Lanes<f32> {
        // A filter is symmetric, so a tap needs only how near the place is to its side of the middle.
        let (start, sign) = if tap < filter.taps() / 2 { (1.0, -1.0) } else { (0.0, 1.0) };
        let near = lanes(|lane| start + sign * self.fractions[lane]);
        match (filter, tap) {
            (Filter::Nearest, _) => [1.0; BLOCK],
            (Filter::Bilinear, _) => near,
            (Filter::Bicubic, 1 | 2) => {
                lanes(|lane| near[lane] * (0.5 + near[lane] * (2.0 - 1.5 * near[lane])))
            }
            (Filter::Bicubic, _) => {
                lanes(|lane| 0.5 * near[lane] * near[lane] * (near[lane] - 1.0))
            }
        }
    }

    /// The pixel of a tap in a side of some length. One that is to be filled gets the nearest.
    #[inline(always)]
    pub fn pixels(&self, tap: usize, length: i32, is_mirrored: bool) -> Lanes<i32> {
        if is_mirrored {
            lanes(|lane| mirror(self.firsts[lane] + tap as i32, length))
        } else {
            lanes(|lane| (self.firsts[lane] + tap as i32).min(length - 1).max(0))
        }
    }
}
