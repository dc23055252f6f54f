//! The true inverse of a mapping, by Newton's method with a line search.
//!
//! A root does not show by itself whether it is the only one. But a target with several has one where
//! the determinant has the wrong sign, so it lies in the image of the folded parts. Those are looked
//! for once, and their images kept as a few boxes.

use super::jacobian::{Jacobian, Point, image, sample};
use super::search::{Corners, find_folded};
use crate::error::check_tolerance;
use crate::math::Twofold;
use crate::real::{Sealed, exceeds, worst};
use crate::simd::Single;
use crate::spline::{Form, Points, SLOPES, Value, squared_length};
use crate::{Error, Input, Output, Real, Spline, Table};

const MAX_STEPS: usize = 60;
const MAX_HALVINGS: usize = 20;
/// Newton's method starts from the nearest of 5×5 or 3×3×3 points, and from this many in all.
const SEEDS: usize = 27;
const ATTEMPTS: usize = 4;
const MAX_BOXES: usize = crate::settings::FOLD_BOXES;

/// What became of one target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(u8)]
#[non_exhaustive]
pub enum InverseStatus {
    /// The point maps to the target, to the tolerance, and no fold is known to give it another.
    Converged = 0,
    /// The point maps to the target, but that lies in or near the image of a fold, so others may too.
    Folded = 1,
    /// No point was found to the tolerance. The coordinates are NaN.
    #[default]
    NotConverged = 2,
}

/// A mapping prepared for finding the points that it takes to given targets.
///
/// Fitting a second spline with sites and values swapped is not the inverse: it agrees only at the
/// sites. This is read-only, and threads may share it.
///
/// ```
/// use thinplate::{Inverse, InverseStatus, OwnedSpline};
///
/// let sites = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.5, 0.5_f64]];
/// let mut images = sites;
/// images[4] = [0.7, 0.5];
/// let mapping = OwnedSpline::interpolate(&sites, &images)?;
/// let (mut point, mut status) = ([0.0; 2], [InverseStatus::default()]);
/// Inverse::new(&mapping.view())?.solve(&[[0.401186, 0.5]], 1e-9, &mut point, &mut status)?;
/// assert!(status == [InverseStatus::Converged] && (point[0] - 0.25).abs() < 1e-6);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Inverse<'a, T> {
    spline: Spline<'a, T>,
    /// The images of the starting points.
    seeds: [Point<T>; SEEDS],
    /// The sign of the determinant over most of the sites.
    is_mirrored: bool,
    /// Boxes that cover the images of the folds.
    folded: heapless::Vec<Corners<T>, MAX_BOXES>,
}

impl<'a, T: Real> Inverse<'a, T> {
    /// Looks for folds over the sites' bounding box and 1.5 times its size on every side, as finely
    /// as the weights call for. A fold further out is not found.
    ///
    /// # Errors
    ///
    /// The spline does not have as many channels as coordinates, or its values overflow.
    pub fn new(spline: &Spline<'a, T>) -> Result<Self, Error> {
        spline.require_channels(spline.dims())?;
        let mut inverse = Self {
            spline: *spline,
            seeds: [[T::zero(); 3]; SEEDS],
            is_mirrored: false,
            folded: heapless::Vec::new(),
        };
        let mut total = T::zero();
        for seed in 0..inverse.seed_count() {
            inverse.seeds[seed] = image(spline, inverse.seed(seed))?;
        }
        sample(
            spline,
            inverse.seed_count(),
            |seed| inverse.seed(seed),
            |jacobian| total += jacobian.determinant(),
        )?;
        inverse.is_mirrored = total < T::zero();

        let sign = if inverse.is_mirrored { -T::one() } else { T::one() };
        find_folded(spline, sign, |corners| add_box(&mut inverse.folded, corners))?;
        Ok(inverse)
    }

    /// The number of coordinates of a point, and of a target.
    pub fn dims(&self) -> usize {
        self.spline.dims()
    }

    /// Whether any fold was found, or a place too near one to tell.
    pub fn has_folds(&self) -> bool {
        !self.folded.is_empty()
    }

    /// Writes, for each target, the point that the mapping takes there, and a status. Returns how many
    /// did not get [`InverseStatus::Converged`].
    ///
    /// A point has converged when Newton's last correction, and its own rounding, are within
    /// `tolerance` on each axis, in the sites' units.
    ///
    /// # Errors
    ///
    /// A target or the tolerance is unusable, or a buffer is short.
    pub fn solve<'q, 'o>(
        &self,
        targets: impl Into<Table<'q, T>>,
        tolerance: T,
        points: impl Into<Output<'o, T>>,
        statuses: &mut [InverseStatus],
    ) -> Result<usize, Error> {
        let targets = targets.into();
        let needed = targets.rows();
        if statuses.len() < needed {
            return Err(Error::BufferTooSmall { input: Input::Output, needed });
        }
        let keep = &mut |index: usize, status| statuses[index] = status;
        self.solve_each(&targets, tolerance, points.into(), keep)
    }

    /// Gives `keep` each target's index and status.
    pub(crate) fn solve_each(
        &self,
        targets: &Table<T>,
        tolerance: T,
        points: Output<T>,
        keep: &mut dyn FnMut(usize, InverseStatus),
    ) -> Result<usize, Error> {
        let (count, dims, mut unconverged) = (targets.rows(), self.spline.dims(), 0);
        let mut sink = points.sink(1, count, dims)?;
        targets.check(Input::Queries, count, dims)?;
        check_tolerance(tolerance)?;
        for index in 0..count {
            let target = [0, 1, 2].map(|channel| targets.get(index, channel).unwrap_or_default());
            let (point, status) = self.invert(target, tolerance);
            (0..dims).for_each(|axis| sink.write(0, axis, index, &point[axis..=axis]));
            keep(index, status);
            unconverged += usize::from(status != InverseStatus::Converged);
        }
        Ok(unconverged)
    }

    fn invert(&self, target: Point<T>, tolerance: T) -> (Point<T>, InverseStatus) {
        let records = self.spline.records();
        let distance = |seed: usize| {
            (0..records.len()).fold(T::zero(), |sum, c| {
                sum + ((self.seeds[seed][c] - target[c]) / records[c].gain).abs()
            })
        };
        let mut tried = 0_u32;
        for _ in 0..ATTEMPTS {
            let untried = (0..self.seed_count()).filter(|seed| tried >> seed & 1 == 0);
            let Some(seed) = untried
                .reduce(|best, seed| if distance(seed) < distance(best) { seed } else { best })
            else {
                break;
            };
            tried |= 1 << seed;
            if let Some((point, jacobian)) =
                newton(&self.spline, self.seed(seed), target, tolerance)
            {
                let is_near_fold = self
                    .folded
                    .iter()
                    .any(|[low, high]| (0..3).all(|c| low[c] <= target[c] && target[c] <= high[c]));
                let is_unique = self.keeps_orientation(&jacobian) && !is_near_fold;
                return (
                    point,
                    if is_unique { InverseStatus::Converged } else { InverseStatus::Folded },
                );
            }
        }
        ([T::nan(); 3], InverseStatus::NotConverged)
    }

    fn keeps_orientation(&self, jacobian: &Jacobian<T>) -> bool {
        if self.is_mirrored {
            jacobian.determinant() < T::zero()
        } else {
            jacobian.determinant() > T::zero()
        }
    }

    fn seed_count(&self) -> usize {
        if self.spline.dims() == 2 { 25 } else { SEEDS }
    }

    /// A node of a lattice over the sites' bounding box.
    fn seed(&self, index: usize) -> Point<T> {
        let (frame, dims) = (&self.spline.header.frame, self.spline.dims());
        let (side, mut point) = (if dims == 2 { 5_usize } else { 3 }, [T::zero(); 3]);
        for (axis, at) in point.iter_mut().enumerate().take(dims) {
            let fraction =
                T::of_count(index / side.pow(axis as u32) % side) / T::of_count(side - 1);
            *at = frame
                .unmap(axis, frame.low[axis] + fraction * (frame.high[axis] - frame.low[axis]));
        }
        point
    }
}

/// Joins a box to one that it touches or, if there is no room for another, to the nearest.
fn add_box<T: Real>(boxes: &mut heapless::Vec<Corners<T>, MAX_BOXES>, [low, high]: Corners<T>) {
    let gap = |[from, to]: &Corners<T>| {
        (0..3).fold(T::zero(), |sum, c| {
            sum + (from[c] - high[c]).larger(low[c] - to[c]).larger(T::zero())
        })
    };
    let is_full = boxes.is_full();
    match boxes.iter_mut().reduce(|best, next| if gap(next) < gap(best) { next } else { best }) {
        Some(nearest) if is_full || gap(nearest) == T::zero() => {
            *nearest = [
                [0, 1, 2].map(|c| nearest[0][c].smaller(low[c])),
                [0, 1, 2].map(|c| nearest[1][c].larger(high[c])),
            ];
        }
        _ => _ = boxes.push([low, high]),
    }
}

/// A root and the Jacobian there. Residuals come from the sums themselves, before any rounding to `T`.
fn newton<T: Real<Wide = W>, W: Real>(
    spline: &Spline<T>,
    mut point: Point<T>,
    target: Point<T>,
    tolerance: T,
) -> Option<(Point<T>, Jacobian<T>)> {
    let (dims, frame) = (spline.dims(), &spline.header.frame);
    let mut place = Points::new();
    let (mut step, mut last_size, mut halvings) = ([T::zero(); 3], T::infinity(), 0);
    for _ in 0..MAX_STEPS + MAX_HALVINGS {
        let trial = [0, 1, 2].map(|axis| point[axis] + step[axis]);
        place.read(spline, &Table::one_row(&trial[..dims]), 1, |_| 0);
        let form = spline.form_at(place.get(0));
        let mut residual = [T::zero(); 3];
        let exact = if W::PRECISION > T::PRECISION { form } else { form.max(Form::Twofold) };
        spline.sum_at(&mut place, 1, (exact, Value), &mut |channel, _, [high, low]| {
            let record = &spline.records()[channel];
            let wanted = Twofold::sum(
                Single(target[channel].cast::<W>()),
                Single(-record.offset.cast::<W>()),
            );
            let found = Twofold { high: Single(-high[0]), low: Single(-low[0]) };
            residual[channel] =
                wanted.times(Single(record.gain.recip().cast())).add(found).rounded().0.cast();
        });
        let size = residual.iter().fold(T::zero(), |most, entry| worst(most, entry.abs()));
        let size = size
            * squared_length(residual.map(|entry| entry / size.larger(T::min_positive_value())))
                .sqrt();
        if exceeds(size, last_size) {
            (step, halvings) = (step.map(|part| part * T::of(0.5)), halvings + 1);
            if halvings > MAX_HALVINGS {
                return None;
            }
            continue;
        }

        let mut jacobian = Jacobian::identity();
        for (axis, &slope) in SLOPES.iter().enumerate().take(dims) {
            spline.sum_at(&mut place, 1, (form, slope), &mut |channel, _, [high, low]| {
                jacobian.0[channel][axis] = (high[0] + low[0]).cast()
            });
        }
        (point, step, last_size) = (trial, jacobian.solve(residual), size);
        (0..dims).for_each(|axis| step[axis] = step[axis] / frame.scale[axis]);
        let next = [0, 1, 2].map(|axis| point[axis] + step[axis]);
        if !next.iter().all(|at| at.is_finite()) {
            return None;
        } else if (0..dims).all(|axis| {
            step[axis].abs().larger(<T as Sealed>::UNIT * next[axis].abs()) <= tolerance
        }) {
            return Some((next, jacobian));
        } else if next == point {
            return None;
        }
    }
    None
}
