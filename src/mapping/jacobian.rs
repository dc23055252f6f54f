//! Matrices of two or three rows.

use crate::Real;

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
        [0, 1, 2].map(|column| {
            let mut replaced = *self;
            replaced.0.iter_mut().zip(right).for_each(|(row, entry)| row[column] = entry);
            replaced.determinant() / self.determinant()
        })
    }
}
