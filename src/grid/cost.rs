//! Rough instruction counts by which the planner compares ladders. They decide speed, never accuracy.

use super::ladder::{Ladder, Level, Packing};
use super::lattice::Axis;
use super::rule::Rule;
use crate::Real;
use crate::spline::{Form, Frame};

pub(super) struct Costs<'a, T, W> {
    pub frame: &'a Frame<T>,
    pub axes: &'a [Axis<W>; 2],
    pub sites: W,
    pub packing: Packing,
    /// Lanes in one vector of the type that sums run in.
    pub wide_lanes: usize,
}

fn nodes<W: Real>(level: &Level, axis: usize) -> W {
    W::of_count(level.nodes[axis] as usize)
}

impl<T: Real, W: Real> Costs<'_, T, W> {
    pub fn ladder(&self, ladder: &Ladder, form: Form) -> W {
        let mut cost = self.sum(ladder.top(), form);
        for (index, pair) in ladder.0.windows(2).enumerate() {
            let rule = pair[1].rule(None);
            cost += self.stage(&pair[0], &pair[1], rule, index + 1 == ladder.stages());
        }
        cost
    }

    /// Summing a level directly.
    pub fn sum(&self, level: &Level, form: Form) -> W {
        let term = match form {
            Form::Short => 25 + 3 * self.packing.channels,
            Form::Twofold => 125 + 14 * self.packing.channels,
            Form::Plain | Form::Distant => 38 + 3 * self.packing.channels,
        };
        let bundle = self.wide_lanes * self.packing.tile_rows;
        let vectors = W::of_count((level.nodes[0] as usize).next_multiple_of(bundle))
            / W::of_count(self.wide_lanes);
        nodes::<W>(level, 1) * vectors * (self.sites * W::of_count(term) + W::of(100.0))
    }

    /// Making `fine` from `coarse`.
    pub fn stage(&self, fine: &Level, coarse: &Level, rule: &Rule<T>, is_top: bool) -> W {
        let reach = W::of_int(rule.reach.into());
        let filter = match coarse.halved {
            [true, true] => W::of(8.0) + W::of(3.0) * reach,
            [true, false] => W::of(8.0) + W::of(1.5) * reach,
            [false, _] => W::of(6.0) + W::of(2.0) * reach,
        };
        let row = nodes::<W>(fine, 0) / W::of_count(self.packing.lanes) * filter + W::of(400.0);
        let radius = rule.radius.cast::<W>() * coarse.fine_spacing(self.axes);
        let on_top = if is_top { self.near(coarse, rule, radius) } else { W::zero() };
        nodes::<W>(fine, 1) * row * W::of_count(self.packing.channels)
            + self.near(fine, rule, radius)
            + on_top
    }

    /// The near terms on a level, for sites spread evenly over their bounding box.
    fn near(&self, level: &Level, rule: &Rule<T>, radius: W) -> W {
        let extent = level.extent(self.axes);
        let mut sites = self.sites;
        let mut span = [W::zero(); 2];
        for (axis, [low, high]) in extent.into_iter().enumerate() {
            let (first, last): (W, W) = (self.frame.low[axis].cast(), self.frame.high[axis].cast());
            let overlap = (high + radius).min(last) - (low - radius).max(first);
            sites *= overlap.max(W::zero()) / (last - first);
            let across = (radius + radius) / self.axes[axis].step(level.shift[axis]).abs();
            span[axis] = across.min(nodes(level, axis));
        }
        let Packing { lanes, tile_rows, channels } = self.packing;
        let tiles = W::of(0.8) * span[0] / W::of_count(lanes) + W::of(1.3);
        let tile = W::of_count(tile_rows * (22 + 2 * usize::from(rule.degree) + 2 * channels));
        sites * (span[1] / W::of_count(tile_rows) + W::one()) * (W::of(150.0) + tiles * tile)
    }
}
