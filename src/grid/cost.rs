//! Rough instruction counts by which the planner compares ladders. They decide speed, not accuracy.

use super::ladder::{Ladder, Level};
use super::lattice::Axis;

use super::rule::Softened;
use crate::simd::{Isa, lanes, looks_up, tile_rows};
use crate::spline::Form;
use crate::{Real, Spline};

pub(super) struct Costs<'a, I: Isa, T: Real, const SLOPES: bool> {
    pub spline: &'a Spline<'a, T>,
    pub axes: &'a [Axis<I::Wide<T>>; 2],
}

fn nodes<W: Real>(level: &Level, axis: usize) -> W {
    W::of_count(level.nodes[axis] as usize)
}

impl<I: Isa<Wide<T> = W>, T: Real, W: Real, const SLOPES: bool> Costs<'_, I, T, SLOPES> {
    /// Of the rows.
    pub fn channels(&self) -> usize {
        self.spline.channels() << usize::from(SLOPES)
    }

    /// `form` is how the top level is summed.
    #[inline(never)]
    pub fn ladder(&self, ladder: &Ladder, form: Form) -> W {
        let (mut cost, mut level) = (W::zero(), ladder.level(0));
        for (index, &stage) in ladder.stages.iter().take(ladder.depth).enumerate() {
            let fine = level;
            level.coarsen(stage);
            cost += self.stage(ladder, index, [&fine, &level]);
        }
        cost + self.sum(&level, form)
    }

    /// Summing a level directly.
    #[inline(never)]
    pub fn sum(&self, level: &Level, form: Form) -> W {
        let (kernel, per_channel) = match form {
            Form::Short => (25, 3),
            Form::Plain | Form::Distant => (38, 3),
            Form::Twofold => (125, 14),
        };
        let node = self.spline.site_count()
            * ((kernel << usize::from(SLOPES)) + per_channel * self.channels())
            + 100;
        let columns = (level.nodes[0] as usize).next_multiple_of(lanes::<I, W>());
        let rows = (level.nodes[1] as usize).next_multiple_of(tile_rows::<I, T>());
        W::of_count(rows) * W::of_count(columns) * W::of_count(node / lanes::<I, W>())
    }

    /// Making `fine`, which is level `index` of a ladder, from `coarse`, and softening `coarse` if it is summed directly.
    #[inline(never)]
    pub fn stage(&self, ladder: &Ladder, index: usize, [fine, coarse]: [&Level; 2]) -> W {
        let Some(kernel) = Softened::<T, W>::of::<SLOPES>(coarse, None, self.axes) else {
            return W::zero();
        };
        let reach = kernel.rule.taps.len();
        let filter = 8 + if coarse.stage.halved == [true; 2] { 3 * reach } else { 2 * reach };
        let row =
            nodes::<W>(fine, 0) * W::of_count(filter) / W::of_count(lanes::<I, T>()) + W::of(400.0);
        let on_top =
            if index + 1 == ladder.depth { self.near(coarse, &kernel, true) } else { W::zero() };
        nodes::<W>(fine, 1) * row * W::of_count(self.channels())
            + self.near(fine, &kernel, false)
                * W::of(if ladder.near_rows::<I, T>(index) < tile_rows::<I, T>() {
                    1.75
                } else {
                    1.0
                })
            + on_top
    }

    /// The near terms on a level, for sites spread evenly over their bounding box.
    #[inline(never)]
    fn near(&self, level: &Level, &Softened { rule, radius }: &Softened<T, W>, is_top: bool) -> W {
        let (frame, tile) = (&self.spline.header.frame, [lanes::<I, T>(), tile_rows::<I, T>()]);
        let kernel = if looks_up::<I>() && !is_top {
            16 + rule.softening.len()
        } else {
            28 + 2 * rule.softening.len()
        };
        let each = tile[1] * (kernel + 2 * self.channels());
        let mut cost = W::of_count(self.spline.site_count() * each) * W::of(0.8);
        for (axis, [low, high]) in level.extent(self.axes).into_iter().enumerate() {
            let (first, last): (W, W) = (frame.low[axis].cast(), frame.high[axis].cast());
            let overlap =
                ((high + radius).smaller(last) - (low - radius).larger(first)).larger(W::zero());
            let across =
                ((radius + radius) / level.spacing(self.axes, axis)).smaller(nodes(level, axis));
            cost *= overlap / (last - first) * (across / W::of_count(tile[axis]) + W::of(1.5));
        }
        cost
    }
}
