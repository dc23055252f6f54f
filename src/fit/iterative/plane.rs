//! The affine part of an iterative fit.

use crate::linalg::{add_scaled, dot, sum};
use crate::multipole::Tree;
use crate::real::Sealed;

/// The affine functions on the sites, orthonormal with the weights 1/(1 + penalty).
pub(super) struct Plane<'a> {
    basis: [&'a [f64]; 3],
    /// Each one's coefficients of 1, x and y.
    coefficients: [[f64; 3]; 3],
    /// The square roots of those weights, over the largest. An equation counts for that much.
    pub scales: &'a [f64],
}

impl<'a> Plane<'a> {
    pub fn new(tree: &Tree, penalties: &[f64], room: &'a mut [f64]) -> Self {
        let mut vectors = room.chunks_exact_mut(penalties.len());
        let [scales, mut basis @ ..]: [_; 4] =
            core::array::from_fn(|_| vectors.next().unwrap_or_default());
        let least = penalties.iter().fold(f64::INFINITY, |least, &penalty| least.smaller(penalty));
        scales.iter_mut().zip(penalties).for_each(|(scale, penalty)| {
            *scale = num_traits::Float::sqrt((1.0 + least) / (1.0 + penalty))
        });
        let inner = |a: &[f64], b: &[f64]| {
            sum(a.iter().zip(b).zip(&*scales).map(|((a, b), scale)| a * b * scale * scale))
        };
        let mut coefficients = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        for k in 0..3 {
            let (done, [own, ..]) = basis.split_at_mut(k) else { break };
            own.iter_mut()
                .enumerate()
                .for_each(|(at, entry)| *entry = if k == 0 { 1.0 } else { tree.axes[k - 1][at] });
            // Twice, because thin data make them nearly dependent.
            for j in (0..k).chain(0..k) {
                let (overlap, earlier) = (inner(own, done[j]), coefficients[j]);
                add_scaled(own, -overlap, done[j]);
                add_scaled(&mut coefficients[k], -overlap, &earlier);
            }
            let inverse = num_traits::Float::sqrt(inner(own, own)).recip();
            own.iter_mut().chain(&mut coefficients[k]).for_each(|entry| *entry *= inverse);
        }
        Self { basis: basis.map(|vector| &*vector), coefficients, scales }
    }

    /// Takes the affine part out of a residual, and returns its coefficients.
    pub fn remove(&self, residual: &mut [f64]) -> [f64; 3] {
        let mut affine = [0.0; 3];
        for (vector, coefficients) in self.basis.iter().zip(&self.coefficients) {
            let overlap = residual
                .iter()
                .zip(*vector)
                .zip(self.scales)
                .map(|((a, b), scale)| a * b * scale * scale)
                .sum::<f64>();
            add_scaled(residual, -overlap, vector);
            add_scaled(&mut affine, overlap, coefficients);
        }
        affine
    }

    /// Takes out of the weights what rounding has left of their moments.
    pub fn balance(&self, tree: &Tree, weights: &mut [f64]) {
        let moments =
            [sum(weights.iter().copied()), dot(weights, tree.axes[0]), dot(weights, tree.axes[1])];
        let overlaps = self.coefficients.map(|coefficients| dot(&coefficients, &moments));
        for (at, (weight, scale)) in weights.iter_mut().zip(self.scales).enumerate() {
            *weight -= scale * scale * (0..3).map(|k| overlaps[k] * self.basis[k][at]).sum::<f64>();
        }
    }
}
