//! Rough costs by which the planner compares ladders. They decide speed, not accuracy.
//!
//! The unit is one vector instruction. The numbers are counts of those in the hot loops, rounded after
//! timing them. Without vectors, loads and loop counters take their own time, so everything costs more.

use super::bound::Bounds;
use super::ladder::{BLOCK_SIDE, Ladder, Level, Stage, Top};
use super::rule::Rule;
use super::series;
use crate::Real;
use crate::spline::Form;

/// Starting on a row of one channel, on a disc in a tile, and on a site that may have one.
const ROW: usize = 150;
const DISC: usize = 80;
const SITE: usize = 20;
/// A vector of a disc, besides its softening and its channels: with the logarithm, and without.
const WIDE_DISC: usize = 18;
const NARROW_DISC: usize = 7;
/// A vector of a term that a series leaves to be summed directly.
const NEAR_TERM: usize = 18;
/// What a scalar back end pays for each such instruction.
const SCALAR: usize = 3;

fn nodes<W: Real>(level: &Level, axis: usize) -> W {
    W::of_count(level.nodes[axis % 2] as usize)
}

impl<T: Real<Wide = W>, W: Real> Bounds<'_, T> {
    /// The cost of a node of `T` or of `W`, for each instruction.
    #[inline(always)]
    fn per_node<Number: Real>(&self) -> W {
        match self.job.spline.header.token.lanes::<Number>() {
            1 => W::of_count(SCALAR),
            lanes => W::of_count(lanes).recip(),
        }
    }

    #[inline(never)]
    pub fn ladder_cost(&self, ladder: &Ladder) -> W {
        let (mut cost, mut level) = (W::zero(), ladder.level(0));
        for (index, stage) in ladder.stages().iter().enumerate() {
            let fine = level;
            level = fine.coarser(stage.halved, stage.reach);
            cost += self.filter_cost(&fine, &level)
                + self.near_cost(stage, [&fine, &level], index + 1 == ladder.depth);
        }
        cost + self.top_cost(&level, ladder.top)
    }

    #[inline(never)]
    pub fn top_cost(&self, level: &Level, top: Top) -> W {
        let count = nodes::<W>(level, 0) * nodes(level, 1);
        let Some(orders) = top.orders() else { return self.sum_cost(top.form()) * count };
        let (sites, per_vector) =
            (self.census.all.sites * self.overlap(level, W::zero()), self.per_node::<W>());
        let steps = [0, 1].map(|axis| level.spacing(&self.axes, axis).cast::<f64>());
        // The nodes of the smallest blocks that a site is near.
        let far = series::FAR * series::radius(steps, 0);
        let near = W::of(core::f64::consts::PI * far * far / (steps[0] * steps[1])).smaller(count);
        let terms = W::of_count(orders.0.first().map_or(0, |&terms| terms.into()));
        let mut cost =
            (sites * near * W::of_count(NEAR_TERM) + count * terms * W::of(5.0)) * per_vector;
        let sizes = crate::simd::rolled(orders.sizes());
        for size in 0..sizes {
            let (terms, side) =
                (W::of_count(orders.0[size].into()), W::of_count(BLOCK_SIDE << size));
            let blocks =
                (nodes::<W>(level, 0) / side).ceil() * (nodes::<W>(level, 1) / side).ceil();
            let taken = (W::of(3.0) * near / W::of_count(BLOCK_SIDE * BLOCK_SIDE)).smaller(blocks);
            let pairs =
                if size + 1 == sizes { self.census.all.sites * blocks } else { sites * taken };
            cost += pairs * ((W::of(7.0) * terms + W::of(40.0)) * per_vector + W::of(20.0));
            cost +=
                blocks * (terms * (terms * W::of(3.0) * per_vector + W::of(45.0)) + W::of(600.0));
        }
        cost * W::of_count(self.job.channels())
    }

    /// One node of the direct sum.
    #[inline(always)]
    fn sum_cost(&self, form: Form) -> W {
        let (kernel, channel) = match form {
            Form::Short(terms) => (12 + usize::from(terms), 1),
            Form::Plain | Form::Distant => (26, 1),
            Form::Twofold => (85, 10),
        };
        let term = (kernel << usize::from(self.job.is_slope())) + channel * self.job.channels();
        W::of_count(self.job.spline.site_count() * term + 60) * self.per_node::<W>()
    }

    /// A stage whose sites all take a radius of twice the reach.
    #[inline(never)]
    pub fn usual_stage_cost(&self, fine: &Level, coarse: &Level) -> W {
        let zeros = [T::zero(); 8];
        let rule = Rule {
            radius: T::of_count(2 * usize::from(coarse.reach)),
            error: T::zero(),
            zone: T::zero(),
            softening: &zeros,
        };
        let spacing = coarse.fine_spacing(&self.axes);
        let discs = self.disc_cost(
            fine,
            self.job.layout().tile_rows,
            &rule,
            spacing,
            WIDE_DISC + NARROW_DISC,
        );
        self.filter_cost(fine, coarse)
            + self.census.all.sites * self.overlap(fine, spacing * rule.radius.cast()) * discs
    }

    /// Filtering `coarse` to `fine`.
    #[inline(never)]
    pub fn filter_cost(&self, fine: &Level, coarse: &Level) -> W {
        let taps = W::of_count(coarse.reach.into())
            * W::of(if coarse.halved == [true; 2] { 2.1 } else { 1.4 });
        let row =
            nodes::<W>(fine, 0) * (taps + W::of(2.0)) * self.per_node::<T>() + W::of_count(ROW);
        nodes::<W>(fine, 1) * row * W::of_count(self.job.channels())
    }

    /// The discs of a stage's kernels: the wide ones on `fine`, and those on `coarse`, which are wide only if
    /// it is the top. The sites are taken to be spread evenly over their bounding box.
    #[inline(never)]
    pub fn near_cost(&self, stage: &Stage, [fine, coarse]: [&Level; 2], is_top: bool) -> W {
        let Some((filter, widest)) = stage.filter(self.filters) else { return W::infinity() };
        let (spacing, rules) =
            (coarse.fine_spacing(&self.axes), stage.rules(filter, self.census.classes));
        let radius = spacing * widest.radius.cast();
        let (most_rows, rows) = (self.job.layout().tile_rows, usize::from(stage.tile_rows));
        // An output of one channel usually takes whole tiles in place.
        let rows = if fine.reach == 0 && self.job.channels() == 1 { most_rows } else { rows };
        let discs = |rule: &Rule<T>| {
            self.disc_cost(fine, rows, rule, spacing, WIDE_DISC)
                + self.disc_cost(
                    coarse,
                    most_rows,
                    rule,
                    spacing,
                    if is_top { WIDE_DISC } else { NARROW_DISC },
                )
        };
        let (mut cost, mut last) = (W::zero(), (usize::MAX, W::zero()));
        for (crowd, rule) in self
            .census
            .of_class
            .iter()
            .zip(rules.map(usize::from))
            .filter(|class| class.0.sites > W::zero())
        {
            if rule != last.0 {
                last = (rule, filter.rules.get(rule).map_or(W::infinity(), discs));
            }
            cost += crowd.sites * last.1;
        }
        let tiles = ((radius + radius) / fine.spacing(&self.axes, 1)).smaller(nodes(fine, 1))
            / W::of_count(rows);
        (cost + self.census.all.sites * tiles * W::of_count(SITE)) * self.overlap(fine, radius)
    }

    /// The fraction of the sites that are within a distance of a level.
    #[inline(never)]
    fn overlap(&self, level: &Level, distance: W) -> W {
        let (frame, mut fraction) = (&self.job.spline.header.frame, W::one());
        for (axis, [low, high]) in level.extent(&self.axes).into_iter().enumerate() {
            let (first, last): (W, W) = (frame.low[axis].cast(), frame.high[axis].cast());
            fraction *= ((high + distance).smaller(last) - (low - distance).larger(first))
                .larger(W::zero())
                / (last - first);
        }
        fraction
    }

    /// One disc on a level, in tiles of some rows.
    #[inline(never)]
    fn disc_cost(
        &self,
        level: &Level,
        rows: usize,
        rule: &Rule<T>,
        spacing: W,
        instructions: usize,
    ) -> W {
        let diameter = (spacing + spacing) * rule.radius.cast();
        if diameter == W::zero() {
            return diameter;
        }
        let [across, down] = [0, 1]
            .map(|axis| (diameter / level.spacing(&self.axes, axis)).smaller(nodes(level, axis)));
        let tiles = (down + W::of_count(rows - 1)) / W::of_count(rows);
        // A chord is 0.85 of the diameter on average, and its last vector is half empty.
        let columns = W::of(0.85) * across + W::of(0.5) * W::of_count(self.job.layout().lanes);
        let vector =
            W::of_count(rows * (instructions + rule.softening.len() + self.job.channels()) + 8);
        tiles * (W::of_count(DISC) + columns * vector * self.per_node::<T>())
    }
}
