//! Householder's reduction of a symmetric matrix to a tridiagonal one.

use super::{PANEL, Triangle, add_scaled, padded, quick_dot, scale};
use crate::Real;
use crate::simd::Token;

/// A symmetric tridiagonal matrix. `beside[k]` joins rows k − 1 and k.
pub(crate) struct Tridiagonal<'a, T> {
    pub diagonal: &'a mut [T],
    pub beside: &'a mut [T],
}

impl<T: Real> Tridiagonal<'_, T> {
    /// Becomes Uᵀ·matrix·U for an orthogonal U, where `matrix` counts up to this one's order, and
    /// applies Uᵀ to each of the vectors. `scratch` has two padded vectors.
    pub fn reduce(
        &mut self,
        token: Token,
        matrix: &mut Triangle<T>,
        vectors: &mut [T],
        stride: usize,
        [reflection, product]: [&mut [T]; 2],
    ) {
        for row in (0..self.diagonal.len()).rev() {
            let (reflection, product) =
                (&mut reflection[..padded(row)], &mut product[..padded(row)]);
            let strips = matrix.panel(row / PANEL);
            self.diagonal[row] = strips[row][row % PANEL];
            reflection.fill(T::zero());
            reflection
                .iter_mut()
                .zip(&strips[..row])
                .for_each(|(entry, strip)| *entry = strip[row % PANEL]);
            // What is left of a row may be tiny, so its square is taken after scaling.
            let largest = reflection.iter().fold(T::zero(), |most, entry| most.larger(entry.abs()));
            self.beside[row] = T::zero();
            if largest < T::min_positive_value() {
                continue;
            }
            scale(reflection, largest.recip());
            let length =
                -quick_dot(token, reflection, reflection).sqrt().copysign(reflection[row - 1]);
            self.beside[row] = length * largest;
            reflection[row - 1] -= length;
            scale(reflection, (-length * reflection[row - 1]).sqrt().recip());

            matrix.multiply(token, reflection, product);
            product[row..].fill(T::zero());
            add_scaled(product, T::of(-0.5) * quick_dot(token, reflection, product), reflection);
            matrix.subtract_symmetric(token, reflection, product);
            for vector in vectors.chunks_mut(stride) {
                add_scaled(vector, -quick_dot(token, reflection, vector), reflection);
            }
        }
    }

    /// Writes the reciprocal pivots of this matrix plus `shift` on its diagonal, and returns the trace
    /// of its inverse. That is the derivative by the shift of the logarithm of their product.
    pub fn factor(&self, shift: T, inverse_pivots: &mut [T]) -> T {
        let (mut inverse, mut slope, mut trace) = (T::zero(), T::zero(), T::zero());
        for ((&diagonal, &beside), target) in
            self.diagonal.iter().zip(&*self.beside).zip(inverse_pivots)
        {
            let multiplier = beside * inverse;
            slope = T::one() + multiplier * multiplier * slope;
            inverse = (diagonal + shift - multiplier * beside).larger(shift).recip();
            trace += slope * inverse;
            *target = inverse;
        }
        trace
    }

    /// Solves the system that [`Self::factor`] has factored.
    pub fn solve(&self, inverse_pivots: &[T], right: &[T], solution: &mut [T]) {
        let (order, mut last) = (self.diagonal.len(), T::zero());
        for row in 0..order {
            last = (right[row] - self.beside[row] * last) * inverse_pivots[row];
            solution[row] = last;
        }
        for row in (1..order).rev() {
            solution[row - 1] -= self.beside[row] * inverse_pivots[row - 1] * solution[row];
        }
    }
}
