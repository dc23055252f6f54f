//! An orthogonal basis for the null space of Pᵀ, where P has the affine functions as columns.
//!
//! Reflection k takes column k of P onto coordinate n − 1 − k, so Qᵀ·P is zero except in its last
//! rows, and the first columns of Q span the null space (Barrodale, "Thin Plate Spline
//! Interpolation on Large 2D Grids", does the same with Givens rotations).

use super::{Triangle, add_scaled, dot, norm, scale};
use crate::Real;
use crate::memory::slices::{entry, set};
use crate::simd::Token;

/// The most affine functions: 1, x, y and z.
pub(crate) const AFFINE: usize = 4;

pub(crate) struct NullSpace<'a, T> {
    /// The vectors v of the reflections I − v·vᵀ.
    reflections: [&'a mut [T]; AFFINE],
    /// `upper[k][j]` is row n − 1 − k, column j of Qᵀ·P.
    upper: [[T; AFFINE]; AFFINE],
    order: usize,
    /// The columns of P.
    count: usize,
}

impl<'a, T: Real> NullSpace<'a, T> {
    /// Takes the first `count` columns as those of P, which are zero after `order` rows.
    pub fn new(mut columns: [&'a mut [T]; AFFINE], count: usize, order: usize) -> Self {
        let count = count.min(AFFINE);
        let mut upper = [[T::zero(); AFFINE]; AFFINE];
        for k in 0..count {
            let pivot = order - 1 - k;
            let (done, later) = columns.split_at_mut(k + 1);
            let vector = &mut *done[k];
            let last = entry(vector, pivot);
            upper[k][k] = -norm(vector).copysign(last);
            set(vector, pivot, last - upper[k][k]);
            scale(vector, T::of(core::f64::consts::SQRT_2) / norm(vector));
            for (column, above) in later.iter_mut().zip(&mut upper[k][k + 1..count]) {
                reflect(vector, column);
                *above = entry(column, pivot);
                set(column, pivot, T::zero());
            }
        }
        Self { reflections: columns, upper, order, count }
    }

    /// `vector = Qᵀ · vector`.
    pub fn rotate(&self, vector: &mut [T]) {
        self.reflections.iter().take(self.count).for_each(|reflection| reflect(reflection, vector));
    }

    /// `vector = Q · vector`.
    pub fn rotate_back(&self, vector: &mut [T]) {
        self.reflections
            .iter()
            .take(self.count)
            .rev()
            .for_each(|reflection| reflect(reflection, vector));
    }

    /// `matrix = Qᵀ · matrix · Q`.
    pub fn rotate_matrix(&self, token: Token, matrix: &mut Triangle<T>, scratch: &mut [T]) {
        for reflection in self.reflections.iter().take(self.count) {
            matrix.multiply(token, reflection, scratch);
            add_scaled(scratch, T::of(-0.5) * dot(reflection, scratch), reflection);
            matrix.subtract_symmetric(token, reflection, scratch);
        }
    }

    /// Sets `vector` to the shortest one whose product with Pᵀ is `moments`.
    pub fn with_moments(&self, moments: [T; AFFINE], vector: &mut [T]) {
        vector.fill(T::zero());
        for (j, &moment) in (0..self.count.min(AFFINE)).zip(&moments) {
            let rest = (0..j).fold(moment, |rest, k| {
                rest - self.upper[k][j] * entry(vector, self.order - 1 - k)
            });
            set(vector, self.order - 1 - j, rest / self.upper[j][j]);
        }
        self.rotate_back(vector);
    }

    /// The coefficients c for which Qᵀ·P·c equals `rotated` in its last rows.
    pub fn affine_part(&self, rotated: &[T]) -> [T; AFFINE] {
        let mut affine = [T::zero(); AFFINE];
        for k in (0..self.count.min(AFFINE)).rev() {
            affine[k] = (entry(rotated, self.order - 1 - k) - dot(&self.upper[k], &affine))
                / self.upper[k][k];
        }
        affine
    }
}

#[cfg_attr(small, inline(never))]
fn reflect<T: Real>(reflection: &[T], vector: &mut [T]) {
    add_scaled(vector, -dot(reflection, vector), reflection);
}
