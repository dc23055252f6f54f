//! The factored linear system of a fit.
//!
//! The equations (K + D)·w + P·c = f and Pᵀ·w = 0 are scaled on both sides by S = (1 + D)^−½, so
//! that a point of tiny weight cannot swamp the others, and rotated so that the null space of Pᵀ
//! comes first. The matrix is positive definite there. K is never inverted: it can be singular.

use core::ops::Range;

use crate::linalg::{
    AFFINE, Cholesky, NullSpace, PANEL, Triangle, add_scaled, dot, norm, padded, quick_dot, scale,
};
use crate::math::Twofold;
use crate::math::kernel::{self, AXES, Kind};
use crate::memory::slices::{copy, entry, part, part_mut, set};
use crate::memory::{Arena, Size};
use crate::simd::{Arithmetic, Isa, Token, Vector, dispatch, lanes};
use crate::spline::squared_length;
use crate::{Error, Real, Spline};

/// A pivot below this many epsilons of the largest entry is mostly rounding error.
const PIVOT_EPSILONS: f64 = 16.0;
/// Sites closer than this, or than a few roundings of a coordinate, are twins.
pub(super) const TWIN_DISTANCE: f64 = 5e-8;
/// Steps of the power method at each end of the spectrum.
const POWER_STEPS: usize = 3;

pub(super) struct System<'a, T> {
    /// The diagonal of S, padded with zeros. It is zero for a site that is dropped as a twin.
    pub row_scales: &'a [T],
    pub condition: T,
    /// Twins, and unknowns whose pivot was lost.
    pub unresolved: usize,
    null_space: NullSpace<'a, T>,
    factor: Cholesky<'a, T>,
    /// What a pivot that was lost may really be.
    lost_pivot: T,
    /// The least that is kept.
    least_pivot: T,
    rank: usize,
}

/// What a solve gives besides the weights.
pub(super) struct Solution<T> {
    pub affine: [T; AFFINE],
    /// wᵀ(K + D)w, with at least what the equations whose pivot was lost would add.
    pub energy: T,
}

/// S·K·S plus a diagonal, rotated.
pub(super) struct Reduced<'a, T> {
    pub matrix: Triangle<'a, T>,
    pub null_space: NullSpace<'a, T>,
    /// The largest magnitude before the rotation.
    pub largest: T,
    /// Two padded vectors.
    pub scratch: [&'a mut [T]; 2],
}

impl<'a, T: Real> Reduced<'a, T> {
    /// `diagonal(site, largest)` is an entry, given the largest so far.
    #[inline(always)]
    pub fn new(
        token: Token,
        spline: &Spline<T>,
        row_scales: &[T],
        diagonal: impl Fn(usize, T) -> T,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let (order, length) = (spline.site_count(), row_scales.len());
        let mut matrix = Triangle::new(arena.take(Triangle::<T>::length(order))?, order);
        let mut vectors = arena.take::<T>((AFFINE + 2) * length)?.chunks_exact_mut(length.max(1));
        let [ones, x, y, z, first, second] =
            core::array::from_fn(|_| vectors.next().unwrap_or_default());
        for (padded, axis) in [&mut *x, y, z].into_iter().zip(spline.axes()) {
            add_scaled(padded, T::one(), axis);
        }
        let mut largest = assemble(token, spline.header.kind, &mut matrix, [x, y, z], row_scales);
        for site in 0..order {
            let entry = diagonal(site, largest);
            largest = largest.larger(entry);
            if let Some(strip) = matrix.panel_mut(site / PANEL).get_mut(site) {
                strip[site % PANEL] = entry;
            }
        }
        part_mut(ones, 0, order).fill(T::one());
        let mut columns = [ones, x, y, z];
        columns.iter_mut().for_each(|column| multiply_each(column, row_scales));
        let null_space = NullSpace::new(columns, spline.dims() + 1, order);
        null_space.rotate_matrix(token, &mut matrix, second);
        Ok(Self { matrix, null_space, largest, scratch: [first, second] })
    }
}

/// K alone. While it is made, four padded vectors are borrowed from the arena.
pub(super) fn kernel_matrix<'a, T: Real>(
    token: Token,
    spline: &Spline<T>,
    arena: &mut Arena<'a>,
) -> Result<Triangle<'a, T>, Error> {
    let (order, length) = (spline.site_count(), padded(spline.site_count()));
    let mut matrix = Triangle::new(arena.take(Triangle::<T>::length(order))?, order);
    let mut scratch = arena.reborrow();
    let (ones, axes) = scratch.take::<T>(AFFINE * length)?.split_at_mut(length);
    ones[..order].fill(T::one());
    axes.chunks_mut(length)
        .zip(spline.axes())
        .for_each(|(padded, axis)| add_scaled(padded, T::one(), axis));
    assemble(
        token,
        spline.header.kind,
        &mut matrix,
        [0, 1, 2].map(|axis| &axes[axis * length..][..length]),
        ones,
    );
    Ok(matrix)
}

#[cfg_attr(small, inline(never))]
fn multiply_each<T: Real>(vector: &mut [T], factors: &[T]) {
    vector.iter_mut().zip(factors).for_each(|(entry, &factor)| *entry *= factor);
}

impl<'a, T: Real> System<'a, T> {
    /// Adds what [`System::new`] takes from the arena.
    pub const fn size(size: Size, sites: usize) -> Size {
        size.and::<T>(Triangle::<T>::length(sites))
            .and::<T>(padded(sites))
            .and::<T>((AFFINE + 2) * padded(sites))
    }

    #[inline(never)]
    pub fn new(
        token: Token,
        spline: &Spline<T>,
        penalties: &[T],
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let (rank, row_scales) =
            (penalties.len() - spline.dims() - 1, arena.take(padded(penalties.len()))?);
        for (row_scale, &penalty) in row_scales.iter_mut().zip(penalties) {
            *row_scale = (T::one() + penalty).root().recip();
        }
        let (twins, closest_pivot) = drop_twins(spline.axes(), penalties, row_scales);
        // A dropped site's row is otherwise zero; any well-scaled entry keeps it out of the way.
        let diagonal = |site: usize, largest: T| {
            let penalty = entry(penalties, site);
            if entry(row_scales, site) == T::zero() {
                largest
            } else {
                penalty / (T::one() + penalty)
            }
        };
        let Reduced { matrix, null_space, largest, scratch: [probe, scratch] } =
            Reduced::new(token, spline, row_scales, diagonal, arena)?;

        let greatest = spectral_radius(probe, rank, &mut |vector| {
            matrix.multiply(token, vector, scratch);
            copy(vector, part(scratch, 0, rank));
        });
        let least_pivot = T::of(PIVOT_EPSILONS) * T::epsilon() * largest;
        let factor = Cholesky::new(token, matrix, rank, least_pivot);
        let unresolved = twins + (0..rank).filter(|&column| factor.left_out(column)).count();
        let mut inverse_least = spectral_radius(probe, rank, &mut |vector| {
            factor.forward(token, vector);
            factor.backward(token, vector);
        });
        let lost_pivot = least_pivot.smaller(closest_pivot);
        if unresolved > 0 {
            inverse_least = inverse_least.larger(lost_pivot.recip());
        }
        let condition = (greatest * inverse_least).larger(T::one());
        Ok(Self {
            row_scales,
            condition,
            unresolved,
            null_space,
            factor,
            lost_pivot,
            least_pivot,
            rank,
        })
    }

    /// The first half of a solve, which is enough to judge it. `vector` is a padded right-hand side.
    #[inline(never)]
    pub fn start_solve(&self, token: Token, vector: &mut [T]) -> Solution<T> {
        self.scale_rows(vector);
        self.null_space.rotate(vector);
        self.factor.forward(token, vector);
        let affine = self.null_space.affine_part(vector);
        let mut unmet = T::zero();
        for (column, entry) in part_mut(vector, 0, self.rank).iter_mut().enumerate() {
            if self.unresolved > 0 && self.factor.left_out(column) {
                unmet += *entry * core::mem::take(entry);
            }
        }
        let energy = dot(part(vector, 0, self.rank), vector);
        Solution { affine, energy: energy + unmet / self.lost_pivot }
    }

    /// The second half, which leaves the weights in `vector`.
    pub fn finish_solve(&self, token: Token, vector: &mut [T]) {
        self.factor.backward(token, vector);
        self.null_space.rotate_back(vector);
        self.scale_rows(vector);
    }

    /// Takes out of `weights` what rounding has left of Pᵀ·w, given that. `scratch` is padded.
    pub fn balance(&self, moments: [T; AFFINE], weights: &mut [T], scratch: &mut [T]) {
        self.null_space.with_moments(moments, scratch);
        self.scale_rows(scratch);
        add_scaled(weights, -T::one(), scratch);
    }

    /// For up to a panel of sites, the diagonal of the matrix that takes targets to weights. An entry
    /// is NaN if it is zero, or if rounding may be a hundredth of it. `work` has a panel and a vector.
    pub fn inverse_diagonal(
        &self,
        token: Token,
        sites: Range<usize>,
        work: &mut [T],
    ) -> [T; PANEL] {
        let (vector, strips) = work.split_at_mut(self.row_scales.len());
        let (strips, mut diagonal) = (strips.as_chunks_mut::<PANEL>().0, [T::zero(); PANEL]);
        for (lane, site) in sites.clone().enumerate() {
            vector.fill(T::zero());
            vector[site] = T::one();
            self.null_space.rotate(vector);
            strips.iter_mut().zip(&*vector).for_each(|(strip, &entry)| strip[lane] = entry);
            let is_lost = (0..self.rank).any(|column| {
                self.unresolved > 0
                    && self.factor.left_out(column)
                    && vector[column].abs() > T::of(0.01)
            });
            if is_lost || quick_dot(token, &vector[..self.rank], vector) < T::epsilon() {
                diagonal[lane] = T::nan();
            }
        }
        self.factor.forward_panel(token, strips);
        for strip in strips {
            diagonal.iter_mut().zip(*strip).for_each(|(sum, entry)| *sum += entry * entry);
        }
        for (entry, &scale) in diagonal.iter_mut().zip(&self.row_scales[sites]) {
            let is_sure =
                *entry * self.least_pivot < T::of(0.01 * PIVOT_EPSILONS) && scale > T::zero();
            *entry = if is_sure { *entry * scale * scale } else { T::nan() };
        }
        diagonal
    }

    fn scale_rows(&self, vector: &mut [T]) {
        multiply_each(vector, self.row_scales);
    }
}

/// Zeroes the scale of each site that is all but coincident with an earlier one: the difference of
/// two such equations is rounding error, unless smoothing separates them. Returns their number, and
/// about the least pivot that a close pair among the rest can have.
fn drop_twins<T: Real>(
    [x, y, z]: [&[T]; AXES],
    penalties: &[T],
    row_scales: &mut [T],
) -> (usize, T) {
    let twin = T::of(TWIN_DISTANCE).larger(T::of(8.0) * T::epsilon());
    let close = T::of(PIVOT_EPSILONS) * T::epsilon();
    let (mut twins, mut least) = (0, close);
    for site in 0..x.len() {
        let way = |axis: &[T], other: usize| entry(axis, site) - entry(axis, other);
        let earlier = (0..site).rev().take_while(|&other| squared_length([way(y, other)]) < close);
        let nearest = earlier.filter(|&other| entry(row_scales, other) > T::zero()).fold(
            close,
            |nearest, other| {
                let dz = if z.is_empty() { T::zero() } else { way(z, other) };
                let apart = squared_length([way(x, other), way(y, other), dz]);
                nearest.smaller(
                    apart + (entry(penalties, site) + entry(penalties, other)) / T::of(32.0),
                )
            },
        );
        if nearest < twin * twin {
            set(row_scales, site, T::zero());
            twins += 1;
        } else {
            least = least.smaller(nearest);
        }
    }
    (twins, T::of(4.0) * least)
}

/// Writes S·K·S from padded vectors, and returns its largest magnitude.
#[inline(never)]
fn assemble<T: Real>(
    token: Token,
    kind: Kind,
    matrix: &mut Triangle<T>,
    sites: [&[T]; AXES],
    row_scales: &[T],
) -> T {
    dispatch!(token, isa => assemble_on(isa, kind, matrix, sites, row_scales))
}

#[inline(always)]
fn assemble_on<I: Isa, T: Real>(
    isa: I,
    kind: Kind,
    matrix: &mut Triangle<T>,
    [x, y, z]: [&[T]; AXES],
    row_scales: &[T],
) -> T {
    isa.run(
        #[inline(always)]
        || {
            let mut largest = isa.splat(T::zero());
            let panels = x
                .as_chunks::<PANEL>()
                .0
                .iter()
                .zip(y.as_chunks::<PANEL>().0)
                .zip(z.as_chunks::<PANEL>().0.iter().zip(row_scales.as_chunks::<PANEL>().0));
            for (panel, ((rows_x, rows_y), (rows_z, scales))) in panels.enumerate() {
                let columns = x.iter().zip(y).zip(z.iter().zip(row_scales));
                for (strip, ((&x, &y), (&z, &scale))) in
                    matrix.panel_mut(panel).iter_mut().zip(columns)
                {
                    let site = [isa.splat(x), isa.splat(y), isa.splat(z)];
                    let factor = isa.splat(scale * T::of(0.5));
                    for row in (0..PANEL / lanes::<I, T>()).map(|vector| vector * lanes::<I, T>()) {
                        let place = [
                            Twofold::new(isa.load(&rows_x[row..])),
                            Twofold::new(isa.load(&rows_y[row..])),
                            Twofold::new(isa.load(&rows_z[row..])),
                        ];
                        let entry =
                            kernel::plain(kind, &place, site) * (factor * isa.load(&scales[row..]));
                        largest = largest.max(entry.max(-entry));
                        entry.store(&mut strip[row..]);
                    }
                }
            }
            largest.lanes().iter().fold(T::zero(), |most, &lane| most.larger(lane))
        },
    )
}

/// Estimates from below the largest eigenvalue of a symmetric map of the first `rank` coordinates.
fn spectral_radius<T: Real>(vector: &mut [T], rank: usize, map: &mut dyn FnMut(&mut [T])) -> T {
    vector.fill(T::zero());
    let mut state = 1_i32;
    for entry in part_mut(vector, 0, rank) {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *entry = T::of_int(state);
    }
    let mut length = norm(vector);
    for _ in 0..POWER_STEPS {
        if length == T::zero() {
            break;
        }
        scale(vector, length.recip());
        map(vector);
        length = norm(vector);
    }
    length
}
