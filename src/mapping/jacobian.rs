//! A mapping's Jacobians: matrices of two or three rows.

use crate::{Error, Input, Real, Spline, Table};

/// Points whose Jacobians are summed together.
pub(super) const BATCH: usize = crate::settings::JACOBIAN_BATCH;

pub(super) type Point<T> = [T; 3];

/// A row for each channel. One of two rows is padded with the identity.
#[derive(Clone, Copy)]
pub(super) struct Jacobian<T>(pub [Point<T>; 3]);

impl<T: Real> Jacobian<T> {
    pub fn identity() -> Self {
        Self(
            [0, 1, 2].map(|row| {
                [0, 1, 2].map(|column| if row == column { T::one() } else { T::zero() })
            }),
        )
    }

    /// From the rows, one after another.
    pub fn new(entries: &[T], dims: usize) -> Self {
        let mut matrix = Self::identity();
        matrix
            .0
            .iter_mut()
            .zip(entries.chunks(dims).take(dims))
            .for_each(|(row, entries)| row[..dims].copy_from_slice(entries));
        matrix
    }

    pub fn determinant(&self) -> T {
        let [a, b, c] = self.0;
        a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0])
            + a[2] * (b[0] * c[1] - b[1] * c[0])
    }

    /// By Cramer's rule; not finite if the matrix is singular.
    pub fn solve(&self, right: Point<T>) -> Point<T> {
        self.adjugate_times(right).map(|part| part / self.determinant())
    }

    /// The solution times the determinant.
    pub fn adjugate_times(&self, right: Point<T>) -> Point<T> {
        [0, 1, 2].map(|column| {
            let mut replaced = *self;
            replaced.0.iter_mut().zip(right).for_each(|(row, entry)| row[column] = entry);
            replaced.determinant()
        })
    }
}

/// A mapping's values, or its slopes, overflow.
const OVERFLOW: Error = Error::OutOfRange { input: Input::Values, index: 0 };

pub(super) fn image<T: Real>(spline: &Spline<T>, point: Point<T>) -> Result<Point<T>, Error> {
    let mut image = [T::zero(); 3];
    spline.eval(&point[..spline.dims()], &mut image).map_err(|_| OVERFLOW)?;
    Ok(image)
}

/// Gives `each` the Jacobians at some points, in order. They are in the spline's own units, in which a
/// determinant cannot overflow.
pub(super) fn sample<T: Real>(
    spline: &Spline<T>,
    count: usize,
    point: impl Fn(usize) -> Point<T>,
    mut each: impl FnMut(&Jacobian<T>),
) -> Result<(), Error> {
    let dims = spline.dims();
    let mut gradients = [T::zero(); 9 * BATCH];
    for first in (0..count).step_by(BATCH) {
        let points: [_; BATCH] = core::array::from_fn(|lane| point((first + lane).min(count - 1)));
        let points = Table::strided(points.as_flattened(), BATCH.min(count - first), dims, 3)?;
        spline.gradient_batch(points, &mut gradients).map_err(|_| OVERFLOW)?;
        for entries in gradients.chunks_mut(dims * dims).take(points.rows()) {
            for (at, entry) in entries.iter_mut().enumerate() {
                *entry = *entry
                    / spline.header.frame.scale[at % dims]
                    / spline.records()[at / dims].gain;
            }
            each(&Jacobian::new(entries, dims));
        }
    }
    Ok(())
}
