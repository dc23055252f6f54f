//! From cell means to coefficients, in place.

use super::Edge;
use crate::real::worst;
use crate::{Real, Table};

/// The pivots of the tridiagonal system are constant, to rounding, after this many.
const PIVOTS: usize = 16;

/// A table of coefficients with one more on every side than there are cells.
pub(super) struct Solver<'a, 'm, T> {
    pub means: &'m Table<'m, T>,
    pub edge: Edge,
    pub coefficients: &'a mut [T],
}

/// Some parallel lines of coefficients. Entry i of the first is at `start + i·step`, and the others
/// follow it directly.
#[derive(Clone, Copy)]
struct Lines {
    start: usize,
    step: usize,
    count: usize,
    /// The cells along each. Entries 0 and `cells + 1` are the ones outside.
    cells: usize,
}

impl Lines {
    /// Sets each line's entry `target` to a function of it and of its entries `sources`.
    #[inline(always)]
    fn update<T: Real, const N: usize>(
        self,
        values: &mut [T],
        target: usize,
        sources: [usize; N],
        rule: impl Fn(T, [T; N]) -> T,
    ) {
        for line in self.start..self.start + self.count {
            let at = line + target * self.step;
            values[at] = rule(values[at], sources.map(|entry| values[line + entry * self.step]));
        }
    }

    /// Sets the entries outside.
    fn extend<T: Real>(self, values: &mut [T], edge: Edge) {
        let last = self.cells;
        for (outside, inward) in
            [(0, [1, 2, 3]), (last + 1, [last, last - 1, last.saturating_sub(2)])]
        {
            let [a, b, c] = inward;
            match (edge, self.cells) {
                (Edge::Mirror, _) | (_, 1) => self.update(values, outside, [a], |_, [a]| a),
                (_, 2) => self.update(values, outside, [a, b], |_, [a, b]| a + (a - b)),
                _ => {
                    self.update(values, outside, [a, b, c], |_, [a, b, c]| T::of(3.0) * (a - b) + c)
                }
            }
        }
    }

    /// Inverts the filter (1, 4, 1)/6.
    ///
    /// At a mirrored end the first equation is 5c₁ + c₂ = 6m₁. At an extrapolated one c₁ − c₂ = m₁ − m₂,
    /// which gives the same form one cell further in.
    fn invert<T: Real>(self, values: &mut [T], edge: Edge) {
        let inset = usize::from(edge == Edge::Extrapolate);
        if self.cells <= 2 * inset {
            return;
        }
        let (first, last, sixth) = (1 + inset, self.cells - inset, T::of(6.0).recip());
        let ends = [(1, first), (self.cells, last)].into_iter().take(2 * inset);
        ends.clone()
            .for_each(|(end, inner)| self.update(values, end, [inner], |own, [inner]| own - inner));
        ends.clone().for_each(|(end, inner)| {
            self.update(values, inner, [end], |own, [gap]| own - gap * sixth)
        });

        let mut pivots = [T::of(5.0); PIVOTS];
        for index in 1..PIVOTS {
            pivots[index] = T::of(4.0) - pivots[index - 1].recip();
        }
        let inverse = |entry: usize| {
            (pivots[(entry - first).min(PIVOTS - 1)]
                + if entry == last { T::one() } else { T::zero() })
            .recip()
        };
        for entry in first..=last {
            let (factor, keep) =
                (inverse(entry), if entry == first { T::zero() } else { T::one() });
            self.update(values, entry, [entry - 1], |own, [before]| {
                (T::of(6.0) * own - keep * before) * factor
            });
        }
        for entry in (first..last).rev() {
            let factor = inverse(entry);
            self.update(values, entry, [entry + 1], |own, [after]| own - after * factor);
        }
        ends.for_each(|(end, inner)| self.update(values, end, [inner], |gap, [inner]| gap + inner));
    }
}

impl<T: Real> Solver<'_, '_, T> {
    fn pitch(&self) -> usize {
        self.means.columns() + 2
    }

    /// Applies an operation to each row of cells, then to all columns.
    fn on_both_axes(&mut self, operation: fn(Lines, &mut [T], Edge)) {
        let (pitch, columns, rows) = (self.pitch(), self.means.columns(), self.means.rows());
        for row in 1..=rows {
            operation(
                Lines { start: row * pitch, step: 1, count: 1, cells: columns },
                self.coefficients,
                self.edge,
            );
        }
        operation(
            Lines { start: 0, step: pitch, count: pitch, cells: rows },
            self.coefficients,
            self.edge,
        );
    }

    /// Sets the coefficients to the means, which is the series of order 0.
    pub fn start(&mut self) {
        let (means, pitch) = (self.means, self.pitch());
        for (row, line) in
            self.coefficients[pitch..].chunks_exact_mut(pitch).take(means.rows()).enumerate()
        {
            (0..means.columns()).for_each(|column| line[column + 1] = means.at(row, column));
        }
        self.on_both_axes(Lines::extend);
    }

    /// Turns the series of order 0 into the exact solution.
    pub fn solve(&mut self) {
        self.on_both_axes(Lines::invert);
        self.on_both_axes(Lines::extend);
    }

    /// The most by which a cell mean is missed. With `add_term`, each miss is then added to its
    /// coefficient, which takes the series one order further. `scratch` holds two rows.
    pub fn sweep(&mut self, add_term: bool, scratch: &mut [T]) -> T {
        let (pitch, mut largest) = (self.pitch(), T::zero());
        let mean = |[a, b, c]: [T; 3]| b + ((a - b) + (c - b)) / T::of(6.0);
        let (above, down) = scratch.split_at_mut(pitch);
        above.copy_from_slice(&self.coefficients[..pitch]);
        for row in 0..self.means.rows() {
            let (own, below) = self.coefficients[(row + 1) * pitch..].split_at_mut(pitch);
            for column in 0..pitch {
                down[column] = mean([above[column], own[column], below[column]]);
            }
            above.copy_from_slice(own);
            for column in 0..pitch - 2 {
                let miss = self.means.at(row, column)
                    - mean([down[column], down[column + 1], down[column + 2]]);
                largest = worst(largest, miss.abs());
                if add_term {
                    own[column + 1] += miss;
                }
            }
        }
        if add_term {
            self.on_both_axes(Lines::extend);
        }
        largest
    }
}
