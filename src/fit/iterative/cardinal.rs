//! Local cardinal functions: a sparse factor Z for which Z·Zᵀ is nearly the inverse of the system.
//!
//! A point's column holds the weights of the spline that is 1 there and 0 at its nearest earlier
//! points, scaled to unit energy. Every column meets the side conditions, so any sum of them does. The
//! small systems are solved one in each lane.

use super::ordering::{Ordering, area, greatest};
use crate::Error;
use crate::fit::system::TWIN_DISTANCE;
use crate::math::log::ln;
use crate::memory::{Arena, Size};
use crate::multipole::{Tree, distance};
use crate::real::Sealed;
use crate::simd::{Arithmetic, Isa, Token, Vector, dispatch, lanes};

/// The points of a column: three that carry the side conditions, other neighbours, and its own.
const SUPPORT: usize = 40;
const FREE: usize = SUPPORT - 3;
/// Columns that are found together: the widest vector.
const BATCH: usize = 8;
/// Neighbours that are flatter than this cannot carry the side conditions.
const FLAT: f64 = 1e-3;
/// Neighbours whose width is under this fraction of their length lie along a line. A column then keeps some of
/// them, and takes a few from each of the first quarter of the earlier points, the first sixteenth, and so on.
const THIN: f64 = 0.1;
const KEPT: usize = 15;
const FROM_EACH: usize = 6;
const LEAST_RANK: u32 = 64;
/// It does not if that would widen it by more than this, which its small system could not resolve.
const FURTHEST: f64 = 1e4;
/// The penalty of a place in a column that has no point, and the least pivot, over the diagonal.
const ABSENT: f64 = 1e200;
const LEAST_PIVOT: f64 = 1e-14;

type Lanes = [f64; BATCH];

pub(super) struct Cardinals<'a> {
    indices: &'a [[u32; SUPPORT]],
    columns: &'a [[f64; SUPPORT]],
    /// The distance to each column's furthest neighbour.
    radii: &'a [f32],
    /// The points that are all but coincident with an earlier one.
    pub twins: usize,
}

impl<'a> Cardinals<'a> {
    /// Adds what [`Cardinals::new`] keeps.
    pub const fn size(size: Size, points: usize) -> Size {
        size.and::<u32>(points.saturating_mul(SUPPORT))
            .and::<f64>(points.saturating_mul(SUPPORT))
            .and::<f32>(points)
    }

    /// There must be at least three points. It borrows 16 bytes for each, and 64 KiB, from what follows
    /// in the arena, and tells `progress` the fraction that is done.
    pub fn new(
        token: Token,
        tree: &Tree,
        penalties: &[f64],
        progress: &mut dyn FnMut(f64) -> Result<(), Error>,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let points = penalties.len();
        let indices = arena.take::<u32>(points * SUPPORT)?.as_chunks_mut::<SUPPORT>().0;
        let (columns, radii) = (
            arena.take::<f64>(points * SUPPORT)?.as_chunks_mut::<SUPPORT>().0,
            arena.take::<f32>(points)?,
        );
        let mut scratch = arena.reborrow();
        let ordering = Ordering::new(
            tree,
            scratch.take(points)?,
            scratch.take(tree.nodes.len())?,
            scratch.take(points)?,
        );
        let matrix = scratch.take::<f64>(FREE * (FREE + 1) / 2 * BATCH)?.as_chunks_mut().0;

        let mut twins = 0;
        for first in (0..points).step_by(BATCH) {
            if first % (BATCH << 10) == 0 {
                progress(first as f64 / points as f64)?;
            }
            let mut batch = Batch {
                places: [[[0.0; BATCH]; SUPPORT]; 2],
                penalties: [[ABSENT; BATCH]; SUPPORT],
            };
            // Lanes without a system get a harmless one.
            (batch.places[0][1], batch.places[1][2]) = ([1.0; BATCH], [1.0; BATCH]);
            batch.penalties[..3].fill([0.0; BATCH]);
            let mut units = [0.0; BATCH];
            for (lane, point) in (first..points.min(first + BATCH))
                .enumerate()
                .filter(|&(_, point)| ordering.ranks[point] >= 3)
            {
                let (count, radius) = choose_support(tree, &ordering, point, &mut indices[point]);
                // The nearest comes first. Smoothing separates two points, as in the dense fit.
                let nearest = indices[point][0] as usize;
                let gap = distance(tree.point(nearest), tree.point(point));
                let pull = (penalties[point] + penalties[nearest]) / 32.0;
                twins += usize::from(gap * gap + pull < TWIN_DISTANCE * TWIN_DISTANCE);
                let (centre, unit) = (
                    tree.point(point),
                    <f64 as crate::real::Sealed>::power_of_two(-crate::real::Sealed::exponent(
                        radius,
                    )),
                );
                for slot in (0..count).chain([SUPPORT - 1]) {
                    let index = indices[point][slot] as usize;
                    (0..2).for_each(|axis| {
                        batch.places[axis][slot][lane] =
                            (tree.point(index)[axis] - centre[axis]) * unit
                    });
                    batch.penalties[slot][lane] = (penalties[index] * unit * unit).smaller(1e150);
                }
                (units[lane], radii[point]) = (unit, radius as f32);
            }
            let mut weights = [[0.0; BATCH]; SUPPORT];
            dispatch!(token, isa => batch.solve(isa, matrix, &mut weights));
            for (lane, column) in columns[first..].iter_mut().take(BATCH).enumerate() {
                let own = weights.map(|weight| weight[lane] * units[lane]);
                // A column that rounding has ruined is left out, and the iteration makes up for it or fails.
                *column =
                    if own.iter().all(|weight| weight.is_finite()) { own } else { [0.0; SUPPORT] };
            }
        }
        Ok(Self { indices, columns, radii, twins })
    }

    /// Adds Z·Zᵀ·residual to `weights`. Returns about the most that one of its terms is between the
    /// points: a spline of energy E that is zero around a gap of radius r reaches r·√E/4 there.
    pub fn add_product(&self, residual: &[f64], weights: &mut [f64]) -> f64 {
        let mut largest = 0.0;
        for ((indices, column), &radius) in self.indices.iter().zip(self.columns).zip(self.radii) {
            let mut sums = [0.0; 4];
            for (indices, column) in
                indices.as_chunks::<4>().0.iter().zip(column.as_chunks::<4>().0)
            {
                (0..4)
                    .for_each(|lane| sums[lane] += column[lane] * residual[indices[lane] as usize]);
            }
            let size = (sums[0] + sums[1]) + (sums[2] + sums[3]);
            indices
                .iter()
                .zip(column)
                .for_each(|(&index, &entry)| weights[index as usize] += size * entry);
            largest = crate::real::Sealed::larger(size.abs() * f64::from(radius), largest);
        }
        0.25 * largest
    }
}

/// Writes a column's points, and returns how many neighbours it has and how far they reach. The first
/// three make a wide triangle, if need be with one of the ordering's corners.
fn choose_support(
    tree: &Tree,
    ordering: &Ordering,
    point: usize,
    indices: &mut [u32; SUPPORT],
) -> (usize, f64) {
    let mut nearest = [(0.0, 0); SUPPORT - 1];
    let mut count = ordering.neighbours(point, ordering.ranks[point], -1.0, &mut nearest);
    let radius = num_traits::Float::sqrt(nearest[count - 1].0).larger(1e-100);
    if count == nearest.len() && is_thin(tree, &nearest) {
        count = reach_further(ordering, point, &mut nearest);
    }
    indices.fill(point as u32);
    indices.iter_mut().zip(&nearest[..count]).for_each(|(index, found)| *index = found.1);
    let at = |index: u32| tree.point(index as usize);
    let furthest = greatest(1..count, |slot| {
        crate::spline::squared_length(
            [0, 1].map(|axis| at(indices[slot])[axis] - at(indices[0])[axis]),
        )
    });
    indices.swap(1, furthest);
    let (a, b) = (at(indices[0]), at(indices[1]));
    let highest = greatest(2..count, |slot| area(a, b, at(indices[slot])).abs());
    indices.swap(2, highest);

    let height = |index: usize| area(a, b, tree.point(index)).abs();
    let corner = ordering.corners[greatest(0..3, |corner| height(ordering.corners[corner]))];
    if height(indices[2] as usize) < FLAT * distance(a, b) * distance(a, b)
        && height(corner) > height(indices[2] as usize)
    {
        indices[count - 1] = indices[2];
        indices[2] = corner as u32;
    }
    (count, radius)
}

/// Whether some points lie along a line or a gentle curve, by their second moments.
fn is_thin(tree: &Tree, points: &[(f64, u32)]) -> bool {
    let (origin, mut sums) = (tree.point(points[0].1 as usize), [0.0; 5]);
    for &(_, index) in points {
        let [x, y] = [0, 1].map(|axis| tree.point(index as usize)[axis] - origin[axis]);
        sums.iter_mut().zip([x, y, x * x, y * y, x * y]).for_each(|(sum, term)| *sum += term);
    }
    let [x, y, xx, yy, xy] = sums.map(|sum| sum / points.len() as f64);
    let (xx, yy, xy) = (xx - x * x, yy - y * y, xy - x * y);
    xx * yy - xy * xy < THIN * THIN * (xx + yy) * (xx + yy)
}

/// Neighbours along one line do not make a column small away from it. This replaces the furthest of them by
/// points from ever earlier in the order, which lie ever further out. Returns how many neighbours there then are.
fn reach_further(
    ordering: &Ordering,
    point: usize,
    nearest: &mut [(f64, u32); SUPPORT - 1],
) -> usize {
    let (mut wider, mut count, own) = (*nearest, KEPT, ordering.ranks[point]);
    let mut rank = own;
    for end in (KEPT + FROM_EACH..SUPPORT).step_by(FROM_EACH) {
        rank = (rank / 4).max(LEAST_RANK).min(own);
        count += ordering.neighbours(point, rank, wider[count - 1].0, &mut wider[count..end]);
    }
    if wider[count - 1].0 > FURTHEST * FURTHEST * nearest[SUPPORT - 2].0 {
        return nearest.len();
    }
    *nearest = wider;
    count
}

/// The systems of some columns, each about its own point and in its own unit of length.
struct Batch {
    places: [[Lanes; SUPPORT]; 2],
    penalties: [Lanes; SUPPORT],
}

impl Batch {
    /// Each free point, less its interpolant on the first three, meets the side conditions. In that basis
    /// the system is L·Lᵀ, and the column is the last one of L⁻ᵀ.
    #[inline(never)]
    fn solve<I: Isa>(&self, isa: I, matrix: &mut [Lanes], weights: &mut [Lanes; SUPPORT]) {
        isa.run(
            #[inline(always)]
            || {
                for lane in (0..BATCH).step_by(lanes::<I, f64>()) {
                    let zero = isa.splat(0.0);
                    let mut places = [[zero; 2]; SUPPORT];
                    for (slot, place) in places.iter_mut().enumerate() {
                        *place = [
                            isa.load(&self.places[0][slot][lane..]),
                            isa.load(&self.places[1][slot][lane..]),
                        ];
                    }
                    let entry = {
                        #[inline(always)]
                        |i: usize, j: usize| {
                            let (dx, dy) =
                                (places[i][0] - places[j][0], places[i][1] - places[j][1]);
                            let t = dx.mul_add(dx, dy * dy);
                            if i == j {
                                isa.load(&self.penalties[i][lane..])
                            } else {
                                (t * t.constant(0.5)) * ln(t)
                            }
                        }
                    };
                    let cross = {
                        #[inline(always)]
                        |[a, b, c]: [usize; 3]| {
                            (places[b][0] - places[a][0]) * (places[c][1] - places[a][1])
                                - (places[b][1] - places[a][1]) * (places[c][0] - places[a][0])
                        }
                    };
                    // Barycentric coordinates, and the kernel from the three less half of what they give.
                    let (mut shares, mut halves, mut among) =
                        ([[zero; 3]; FREE], [[zero; 3]; FREE], [[zero; 3]; 3]);
                    for at in 0..9 {
                        among[at / 3][at % 3] = entry(at / 3, at % 3) * zero.constant(0.5);
                    }
                    for i in 0..FREE {
                        let (b, c) = (
                            cross([0, i + 3, 2]) / cross([0, 1, 2]),
                            cross([0, 1, i + 3]) / cross([0, 1, 2]),
                        );
                        shares[i] = [zero.constant(1.0) - b - c, b, c];
                        for a in 0..3 {
                            halves[i][a] = entry(a, i + 3) - dot(&among[a], &shares[i]);
                        }
                    }

                    // The diagonal holds reciprocals.
                    let start = |row: usize| row * (row + 1) / 2;
                    for i in 0..FREE {
                        let mut row = [zero; FREE];
                        for j in 0..=i {
                            row[j] = entry(i + 3, j + 3)
                                - dot(&shares[i], &halves[j])
                                - dot(&halves[i], &shares[j]);
                        }
                        let least = row[i].max(zero.constant(1.0)) * zero.constant(LEAST_PIVOT);
                        for j in 0..=i {
                            let (mut even, mut odd, above) =
                                (row[j], zero, &matrix[start(j)..=start(j) + j]);
                            for k in (0..j).step_by(2) {
                                even = (-row[k]).mul_add(isa.load(&above[k][lane..]), even);
                                if k + 1 < j {
                                    odd = row[k + 1].mul_add(isa.load(&above[k + 1][lane..]), odd);
                                }
                            }
                            row[j] = if j < i {
                                (even - odd) * isa.load(&above[j][lane..])
                            } else {
                                zero.constant(1.0) / (even - odd).max(least).sqrt()
                            };
                            row[j].store(&mut matrix[start(i) + j][lane..]);
                        }
                    }

                    let (mut rest, mut carried) = ([zero; FREE], [zero; 3]);
                    rest[FREE - 1] = zero.constant(1.0);
                    for i in (0..FREE).rev() {
                        let weight = rest[i] * isa.load(&matrix[start(i) + i][lane..]);
                        for (rest, entry) in rest[..i].iter_mut().zip(&matrix[start(i)..]) {
                            *rest = (-weight).mul_add(isa.load(&entry[lane..]), *rest);
                        }
                        for a in 0..3 {
                            carried[a] = (-weight).mul_add(shares[i][a], carried[a]);
                        }
                        weight.store(&mut weights[i + 3][lane..]);
                    }
                    for a in 0..3 {
                        carried[a].store(&mut weights[a][lane..]);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn dot<V: Arithmetic>(a: &[V; 3], b: &[V; 3]) -> V {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}
