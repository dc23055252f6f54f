//! The lower triangle of a symmetric matrix, in about n²/2 values.
//!
//! Rows are grouped in panels of [`PANEL`]. A panel holds its columns one after another, up to and
//! including its whole square tile on the diagonal. That is the order in which a matrix product
//! reads its operands, so the factorisation needs no copies.

use crate::Real;
use crate::memory::slices::{copy, part, part_mut};
use crate::simd::{Arithmetic, Isa, Token, Vector, dispatch, lanes, total};

/// Rows in a panel: the widest vector, or two of any other.
pub(crate) const PANEL: usize = 16;

/// One column of a panel.
pub(crate) type Strip<T> = [T; PANEL];

/// The next whole number of panels' rows.
pub(crate) const fn padded(order: usize) -> usize {
    order.next_multiple_of(PANEL)
}

/// A symmetric matrix whose order is a whole number of panels. Vectors have that length too.
pub(crate) struct Triangle<'a, T> {
    pub(super) strips: &'a mut [Strip<T>],
    pub(super) panels: usize,
}

/// The number of strips before a panel.
pub(super) const fn panel_start(panel: usize) -> usize {
    PANEL * (panel * (panel + 1) / 2)
}

impl<'a, T: Real> Triangle<'a, T> {
    /// The values that a matrix of this order takes, saturating.
    pub const fn length(order: usize) -> usize {
        let order = padded(order);
        (order / 2).saturating_mul(order + PANEL)
    }

    pub fn new(values: &'a mut [T], order: usize) -> Self {
        Self { strips: values.as_chunks_mut().0, panels: order.div_ceil(PANEL) }
    }

    pub fn panel(&self, panel: usize) -> &[Strip<T>] {
        part(self.strips, panel_start(panel), PANEL * (panel + 1))
    }

    pub fn panel_mut(&mut self, panel: usize) -> &mut [Strip<T>] {
        part_mut(self.strips, panel_start(panel), PANEL * (panel + 1))
    }

    /// `product = self · vector`. Shorter vectors, here and below, stand for a leading block.
    pub fn multiply(&self, token: Token, vector: &[T], product: &mut [T]) {
        for (index, rows) in vector.as_chunks().0.iter().enumerate() {
            let (panel, before) = (self.panel(index), index * PANEL);
            copy(part_mut(product, before, PANEL), &combine(token, panel, vector));
            add_transposed(token, part(panel, 0, before), rows, product);
        }
    }

    /// `self −= a·bᵀ + b·aᵀ`.
    pub fn subtract_symmetric(&mut self, token: Token, a: &[T], b: &[T]) {
        let parts = a.as_chunks::<PANEL>().0.iter().zip(b.as_chunks::<PANEL>().0);
        for (index, (rows_a, rows_b)) in parts.enumerate() {
            let panel = self.panel_mut(index);
            dispatch!(token, isa => subtract_pairs(isa, panel, [a, b], [rows_a, rows_b]));
        }
    }
}

/// The part of [`Triangle::subtract_symmetric`] for one panel.
#[inline(never)]
fn subtract_pairs<I: Isa, T: Real>(
    isa: I,
    panel: &mut [Strip<T>],
    [a, b]: [&[T]; 2],
    [rows_a, rows_b]: [&Strip<T>; 2],
) {
    isa.run(
        #[inline(always)]
        || {
            for (strip, (&a, &b)) in panel.iter_mut().zip(a.iter().zip(b)) {
                for row in (0..PANEL).step_by(lanes::<I, T>()) {
                    let half = isa.load(&rows_a[row..]) * isa.splat(b);
                    let both = isa.load(&rows_b[row..]).mul_add(isa.splat(a), half);
                    (isa.load(&strip[row..]) - both).store(&mut strip[row..]);
                }
            }
        },
    );
}

/// Σ strips[k] · factors[k].
#[inline(never)]
pub(super) fn combine<T: Real>(token: Token, strips: &[Strip<T>], factors: &[T]) -> Strip<T> {
    dispatch!(token, isa => combine_on(isa, strips, factors))
}

#[inline(always)]
fn combine_on<I: Isa, T: Real>(isa: I, strips: &[Strip<T>], factors: &[T]) -> Strip<T> {
    isa.run(
        #[inline(always)]
        || {
            let mut sum = [T::zero(); PANEL];
            for (strip, &factor) in strips.iter().zip(factors) {
                for row in (0..PANEL).step_by(lanes::<I, T>()) {
                    let term = isa.load(&strip[row..]);
                    term.mul_add(isa.splat(factor), isa.load(&sum[row..])).store(&mut sum[row..]);
                }
            }
            sum
        },
    )
}

/// `target[k] += strips[k] · part`.
#[inline(never)]
pub(super) fn add_transposed<T: Real>(
    token: Token,
    strips: &[Strip<T>],
    part: &Strip<T>,
    target: &mut [T],
) {
    dispatch!(token, isa => add_transposed_on(isa, strips, part, target))
}

#[inline(always)]
fn add_transposed_on<I: Isa, T: Real>(
    isa: I,
    strips: &[Strip<T>],
    part: &Strip<T>,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            for (strip, target) in strips.iter().zip(target) {
                let mut sum = isa.splat(T::zero());
                for row in (0..PANEL).step_by(lanes::<I, T>()) {
                    sum = isa.load(&strip[row..]).mul_add(isa.load(&part[row..]), sum);
                }
                *target += total(&sum);
            }
        },
    );
}
