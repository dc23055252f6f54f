//! A few points at which a spline is summed together.

use super::Frame;
use crate::math::Twofold;
use crate::math::kernel::AXES;
use crate::settings::HAS_VECTORS;
use crate::simd::{Isa, Single, Token, Vector, dispatch, lanes};
use crate::{Real, Spline, Table};

/// The most points that are summed together: the widest bundle of `f64`.
pub(crate) const POINTS: usize = if HAS_VECTORS { 32 } else { 1 };

/// A double word for each point.
#[derive(Clone, Copy)]
#[cfg_attr(vectors, repr(align(64)))]
pub(super) struct Words<W> {
    pub high: [W; POINTS],
    pub low: [W; POINTS],
}

impl<W: Real> Words<W> {
    #[inline(always)]
    pub fn all(high: W, low: W) -> Self {
        Self { high: [high; POINTS], low: [low; POINTS] }
    }

    /// A vector of them, from a point on.
    #[inline(always)]
    pub fn load<I: Isa>(&self, isa: I, first: usize) -> Twofold<I::Vector<W>> {
        Twofold { high: isa.load(&self.high[first..]), low: isa.load(&self.low[first..]) }
    }

    #[inline(always)]
    pub fn store(&mut self, first: usize, words: Twofold<impl Vector<Element = W>>) {
        words.high.store(&mut self.high[first..]);
        words.low.store(&mut self.low[first..]);
    }
}

/// Points in the spline's own coordinates, in double words.
pub(crate) struct Points<W>(pub(super) [Words<W>; AXES]);

impl<W: Real> Points<W> {
    /// All at the origin.
    #[inline(always)]
    pub fn new() -> Self {
        Self([Words::all(W::zero(), W::zero()); AXES])
    }

    #[inline(always)]
    pub fn set(&mut self, point: usize, axis: usize, coordinate: Twofold<Single<W>>) {
        if let Some(words) = self.0.get_mut(axis) {
            words.store(point % POINTS, coordinate);
        }
    }

    /// One point, in single words.
    #[inline(always)]
    pub fn get<T: Real>(&self, point: usize) -> [T; AXES] {
        self.0.each_ref().map(|words| words.high[point % POINTS].cast())
    }

    /// Sets the first `count` points to rows `row_of(point)` of a table in the caller's coordinates.
    #[inline(always)]
    pub fn read<T: Real<Wide = W>>(
        &mut self,
        spline: &Spline<T>,
        table: &Table<T>,
        count: usize,
        row_of: impl Fn(usize) -> usize,
    ) {
        for (axis, words) in self.0.iter_mut().enumerate().take(spline.dims()) {
            for (point, high) in words.high.iter_mut().enumerate().take(count) {
                *high = table.at(row_of(point), axis).cast();
            }
            map(spline.header.token, (&spline.header.frame, axis), words, count);
        }
    }
}

/// Maps the first `count` high words, and maybe some more, to the spline's own coordinates.
#[cfg_attr(vectors, inline(never))]
fn map<T: Real<Wide = W>, W: Real>(
    token: Token,
    (frame, axis): (&Frame<T>, usize),
    words: &mut Words<W>,
    count: usize,
) {
    #[inline(always)]
    fn on<I: Isa, T: Real<Wide = W>, W: Real>(
        isa: I,
        (frame, axis): (&Frame<T>, usize),
        words: &mut Words<W>,
        count: usize,
    ) {
        for first in (0..count.min(POINTS)).step_by(lanes::<I, W>()) {
            words.store(first, frame.map(axis, isa.load(&words.high[first..])));
        }
    }
    dispatch!(token, isa => isa.run(#[inline(always)] || on(isa, (frame, axis), words, count)));
}
