//! A bound on the error of bilinear interpolation, at every point of a lattice's cells.
//!
//! Call the spline s, and its bilinear interpolant on a cell B. On a block of the cell, let Q be the biquadratic
//! through s at 3×3 points. Then |s − B| ≤ |Q − B| + |s − Q|.
//!
//! - Q − B is known from the nine values. With u and v from 0 to 1 across the block, it is a bilinear function
//!   through the corners, plus 4u(1 − u) times a line between the *surpluses* at the middles of two sides, the same
//!   in v, and 16u(1 − u)v(1 − v) times the centre's. A surplus is a value less the mean of its neighbours. Each
//!   factor is from 0 to 1, so the parts' extremes add up to a bound.
//! - s − Q is the sum of each weight times the same error for the kernel φ = r² ln r, since Q reproduces the affine
//!   part. Along a side h, quadratic interpolation is within h³·max|φ‴|/(72√3), and |φ‴| ≤ 2√2/r. However near the site
//!   is, it is also within [`NEAR`]·h². Interpolating the second axis multiplies its error by at most 5/4.
//!
//! The second part ignores that weights cancel, but it falls with h³. So a cell where it matters is cut into smaller
//! blocks, and the bound comes close to the true error.

use super::Lattice;
use crate::real::worst;
use crate::{Error, Real, Spline};

/// 2√2/(72√3), and 1% for the rounding of distances.
const FAR: f64 = 0.023;
/// A test finds the greatest error over all places of the site, which is 0.0838 at 0.19 of the way along the side.
const NEAR: f64 = 0.086;
/// The most blocks on a side of a cell.
const MOST_BLOCKS: i32 = 8;
/// The channels that are surveyed together.
pub(super) const GROUP: usize = 2;

pub(super) type Values<T> = [T; GROUP];

/// What is known of a spline on a lattice, over all channels and in the values' units.
#[derive(Clone, Copy, Default)]
pub(super) struct Survey<T> {
    /// Bounds the difference between the spline and the interpolant of its computed values at the nodes.
    pub error: T,
    /// The part of that which is rounding, and does not fall with the cells.
    pub rounding: T,
    /// Roughly the parts that are due to the width of the cells, and to their height.
    pub by_axis: [T; 2],
    /// The largest magnitude at a node, and the largest difference between two nodes of a channel.
    pub largest: T,
    pub range: T,
}

/// A spline on a lattice, and the first of a group of its channels.
pub(super) struct Surveyor<'a, T> {
    pub spline: &'a Spline<'a, T>,
    pub lattice: &'a Lattice,
    pub channel: usize,
}

/// Whether every point that a survey evaluates is a number of type `T`.
pub(super) fn is_exact<T: Real>(lattice: &Lattice) -> bool {
    let furthest = |axis: usize| lattice.last(axis).max(-lattice.first(axis));
    T::of_int(furthest(0).max(furthest(1))) * T::of_int(2 * MOST_BLOCKS) * T::UNIT < T::one()
}

/// The survey of all channels.
#[inline(never)]
pub(super) fn survey<T: Real>(spline: &Spline<T>, lattice: &Lattice) -> Result<Survey<T>, Error> {
    let mut survey = Survey::<T>::default();
    let mut surveyor = Surveyor { spline, lattice, channel: 0 };
    while surveyor.channel < spline.channels() {
        let mut extremes = [[T::infinity(); GROUP], [T::neg_infinity(); GROUP]];
        for row in lattice.first(1)..lattice.last(1) {
            for column in lattice.first(0)..lattice.last(0) {
                surveyor.cell([column, row], &mut survey, &mut extremes)?;
            }
        }
        for (low, high) in extremes[0].into_iter().zip(extremes[1]) {
            (survey.largest, survey.range) =
                (survey.largest.larger(high.larger(-low)), survey.range.larger(high - low));
        }
        surveyor.channel += GROUP;
    }
    let corners = [
        surveyor.mapped([lattice.first(0), lattice.first(1)].map(T::of_int)),
        surveyor.mapped([lattice.last(0), lattice.last(1)].map(T::of_int)),
    ];
    for record in spline.records() {
        // Biquadratic interpolation multiplies the errors of its values by at most 25/16. A node that is evaluated
        // again, alone, may differ by two errors. The rest is for forming the values, their surpluses and the nodes.
        let size = survey.largest + survey.error + record.offset.abs();
        survey.rounding = worst(
            survey.rounding,
            T::of(3.6) * spline.sum_error_in(corners, record) + T::of(24.0) * T::UNIT * size,
        );
    }
    survey.error += survey.rounding;
    Ok(survey)
}

impl<T: Real> Surveyor<'_, T> {
    /// The caller's coordinates of a place that is given in cells.
    #[inline(never)]
    pub fn point(&self, [x, y]: [T; 2]) -> [T; 2] {
        let side =
            |shift: u8| T::power_of_two(i32::from(shift) - i32::from(self.lattice.point_bits));
        [x * side(self.lattice.shifts[0]), y * side(self.lattice.shifts[1])]
    }

    /// The spline's own coordinates of the same.
    #[inline(never)]
    fn mapped(&self, place: [T; 2]) -> [T; 2] {
        let ([x, y], frame) = (self.point(place), &self.spline.header.frame);
        [frame.site(0, x), frame.site(1, y)]
    }

    /// Adds a cell to a survey, and its nodes to the least and the greatest values.
    #[inline(never)]
    fn cell(
        &self,
        cell: [i32; 2],
        survey: &mut Survey<T>,
        [least, most]: &mut [Values<T>; 2],
    ) -> Result<(), Error> {
        let (mut nodes, mut bound, mut blocks) = ([[T::zero(); GROUP]; 4], T::infinity(), 1);
        loop {
            let (side, mut error, mut remainder) =
                (T::of_int(blocks).recip(), T::zero(), T::zero());
            for block in 0..blocks * blocks {
                let start = [block & (blocks - 1), block >> blocks.trailing_zeros()]
                    .map(|index| T::of_int(index) * side);
                let fractions: [_; 9] = core::array::from_fn(|at| {
                    [
                        start[0] + T::of_count(at % 3) * side * T::of(0.5),
                        start[1] + T::of_count(at / 3) * side * T::of(0.5),
                    ]
                });
                let (places, mut values) = (
                    fractions.map(|[u, v]| [T::of_int(cell[0]) + u, T::of_int(cell[1]) + v]),
                    [[T::zero(); GROUP]; 9],
                );
                self.spline.eval_some(
                    &places.map(|place| self.point(place)),
                    self.channel,
                    &mut values,
                )?;
                if blocks == 1 {
                    nodes = [values[0], values[2], values[6], values[8]];
                }
                let remainders =
                    self.remainders([self.mapped(places[0]), self.mapped(places[8])], side);
                for (channel, [along_x, along_y]) in remainders.into_iter().enumerate() {
                    let ([a, b, c, d], mut misses) =
                        (nodes.map(|node| node[channel % GROUP]), [T::zero(); 9]);
                    for ((miss, values), [u, v]) in misses.iter_mut().zip(values).zip(fractions) {
                        *miss = (values[channel % GROUP] - a)
                            - ((b - a) * u + ((c - a) + ((d - c) - (b - a)) * u) * v);
                    }
                    let (known, surpluses) = biquadratic_bound(misses);
                    (error, remainder) = (
                        worst(error, known + along_x + along_y),
                        remainder.larger(along_x + along_y),
                    );
                    if blocks == 1 {
                        // The remainder counts as it would after two cuts.
                        let parts = [
                            surpluses[0] + along_x / T::of(64.0),
                            surpluses[1] + along_y / T::of(64.0),
                        ];
                        survey.by_axis = [
                            survey.by_axis[0].larger(parts[0]),
                            survey.by_axis[1].larger(parts[1]),
                        ];
                    }
                }
            }
            bound = bound.smaller(error);
            if bound <= survey.error || T::of(16.0) * remainder <= bound || blocks == MOST_BLOCKS {
                break;
            }
            blocks *= 2;
        }
        survey.error = worst(survey.error, bound);
        for node in nodes {
            for ((value, least), most) in node.into_iter().zip(&mut *least).zip(&mut *most) {
                (*least, *most) = (least.smaller(value), most.larger(value));
            }
        }
        Ok(())
    }

    /// For each channel, the two axes' parts of the bound on |s − Q|, on a block of some fraction of a cell.
    #[inline(never)]
    fn remainders(&self, [low, high]: [[T; 2]; 2], side: T) -> [[T; 2]; GROUP] {
        let (spline, mut all) = (self.spline, [[T::zero(); 2]; GROUP]);
        let ([width, height], scale) = (self.point([side; 2]), spline.header.frame.scale);
        let (sides, [xs, ys]) = ([width * scale[0], height * scale[1]], spline.sites());
        for ((sums, record), channel) in
            all.iter_mut().zip(spline.records().iter().skip(self.channel)).zip(self.channel..)
        {
            for ((&x, &y), weight) in xs.iter().zip(ys).zip(spline.weights(channel)) {
                let gap =
                    |at: T, axis: usize| (low[axis] - at).larger(at - high[axis]).larger(T::zero());
                let far = T::of(FAR) / (gap(x, 0) * gap(x, 0) + gap(y, 1) * gap(y, 1)).root();
                for (sum, side) in sums.iter_mut().zip(sides) {
                    *sum += weight.abs() * (far * side).smaller(T::of(NEAR));
                }
            }
            *sums = [
                sums[0] * sides[0] * sides[0] * record.gain,
                sums[1] * sides[1] * sides[1] * record.gain * T::of(1.25),
            ];
        }
        all
    }
}

/// A bound on the magnitude of the biquadratic through 3×3 values, and its largest surplus on each axis.
#[inline(never)]
fn biquadratic_bound<T: Real>([a, b, c, d, e, f, g, h, i]: [T; 9]) -> (T, [T; 2]) {
    let surplus = |before: T, middle: T, after: T| middle - T::of(0.5) * (before + after);
    let (across, down) =
        ([surplus(a, b, c), surplus(g, h, i)], [surplus(a, d, g), surplus(c, f, i)]);
    let centre = surplus(across[0], surplus(d, e, f), across[1]);
    let mut bound = T::zero();
    for sign in [T::one(), -T::one()] {
        let most = |start: T, values: &[T]| {
            values.iter().fold(start, |most, &value| worst(most, sign * value))
        };
        bound = worst(
            bound,
            most(sign * a, &[c, g, i])
                + most(T::zero(), &across)
                + most(T::zero(), &down)
                + most(T::zero(), &[centre]),
        );
    }
    (bound, [across[0].abs().larger(across[1].abs()), down[0].abs().larger(down[1].abs())])
}

#[cfg(test)]
mod tests {
    use super::{FAR, NEAR};

    #[test]
    fn the_kernels_error_is_within_both_constants() {
        let (mut near, mut far) = (0.0_f64, 0.0_f64);
        for (i, j) in (0..=150).flat_map(|i| (0..=150).map(move |j| (i, j))) {
            let [x, y] = [i, j].map(|at| f64::from(at * at) / 2500.0);
            let kernel =
                |t: f64| 0.5 * ((t - x).powi(2) + y * y) * ((t - x).powi(2) + y * y + 1e-300).ln();
            let [a, b, c] = [-0.5, 0.0, 0.5].map(kernel);
            for t in (-100..=100).map(|at| f64::from(at) / 200.0) {
                let error = (kernel(t) - (b + (c - a) * t + 2.0 * (a + c - 2.0 * b) * t * t)).abs();
                (near, far) = (near.max(error), far.max(error * (x - 0.5).max(0.0).hypot(y)));
            }
        }
        assert!(
            (0.9 * NEAR..NEAR).contains(&near) && (0.9 * FAR..FAR).contains(&far),
            "{near} {far}"
        );
    }
}
