//! Dense symmetric linear algebra on one triangle.

mod cholesky;
mod householder;
mod triangle;
mod tridiagonal;

pub(crate) use cholesky::Cholesky;
pub(crate) use householder::{AFFINE, NullSpace};
pub(crate) use triangle::{PANEL, Triangle, padded};
pub(crate) use tridiagonal::Tridiagonal;

use crate::Real;
use crate::math::Twofold;
use crate::simd::{Arithmetic, Isa, Single, Token, Vector, dispatch, lanes};

/// The sum, as if computed in double words.
pub(crate) fn sum<T: Real>(values: impl Iterator<Item = T>) -> T {
    values.fold(Twofold::new(Single(T::zero())), |sum, value| sum.plus(Single(value))).rounded().0
}

/// The inner product, as if computed in double words.
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    let mut sum = Twofold::new(Single(T::zero()));
    for (&a, &b) in a.iter().zip(b) {
        sum = sum.add(Twofold::product(Single(a), Single(b)));
    }
    sum.rounded().0
}

/// The inner product in the working precision, several times faster than [`dot`].
#[inline(never)]
pub(crate) fn quick_dot<T: Real>(token: Token, a: &[T], b: &[T]) -> T {
    dispatch!(token, isa => quick_dot_on(isa, a, b))
}

#[inline(always)]
fn quick_dot_on<I: Isa, T: Real>(isa: I, a: &[T], b: &[T]) -> T {
    let isa = isa.bundled();
    isa.run(
        #[inline(always)]
        || {
            let (lanes, length) = (lanes::<I::Bundled, T>(), a.len().min(b.len()));
            let (a, b) = (a[..length].chunks_exact(lanes), b[..length].chunks_exact(lanes));
            let rest = a
                .remainder()
                .iter()
                .zip(b.remainder())
                .fold(T::zero(), |sum, (&a, &b)| sum + a * b);
            let mut sum = isa.splat(T::zero());
            for (a, b) in a.zip(b) {
                sum = isa.load(a).mul_add(isa.load(b), sum);
            }
            sum.lanes().iter().fold(rest, |sum, &lane| sum + lane)
        },
    )
}

/// `target += factor · source`.
#[cfg_attr(small, inline(never))]
pub(crate) fn add_scaled<T: Real>(target: &mut [T], factor: T, source: &[T]) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `target *= factor`.
#[cfg_attr(small, inline(never))]
pub(crate) fn scale<T: Real>(target: &mut [T], factor: T) {
    target.iter_mut().for_each(|value| *value *= factor);
}

/// The Euclidean length, without overflow or underflow in the squares.
pub(crate) fn norm<T: Real>(vector: &[T]) -> T {
    let largest = vector.iter().fold(T::zero(), |most, value| most.larger(value.abs()));
    let inverse = T::power_of_two(-largest.exponent());
    sum(vector.iter().map(|&value| (value * inverse) * (value * inverse))).root() / inverse
}
