//! Choosing the cheapest ladder whose error bound meets the tolerance within the memory limit.

use super::bound::{Bounds, Errors};
use super::cost::Costs;
use super::ladder::{Ladder, MAX_STAGES, Stage};
use super::layout::workspace_size;
use super::plan::Plan;
use super::rule::{FixedRule, Rule};
use crate::real::exceeds;
use crate::simd::{Isa, tile_rows};
use crate::spline::Form;
use crate::{Error, Input, Method, Real};

/// An axis with fewer nodes than this is not halved: the filter's margins would undo the saving.
const LEAST_HALVED: u32 = 10;
/// With a fixed rule, the top level has at most this many nodes on a side, as in the paper.
const FIXED_TOP: u32 = 40;
/// Stages that halve y alone keep rings of full width, so a ladder has at most this many.
const Y_ONLY_STAGES: usize = 2;
/// Limits on the stages' reach, tried in turn until the rings fit. Each digit is for a level of half
/// the width of the next, and the first also for all that are narrower.
const REACH_LIMITS: [u32; 11] = [
    0x888888, 0x888765, 0x876543, 0x655433, 0x544333, 0x765432, 0x654332, 0x654322, 0x543222,
    0x322222, 0x222222,
];
/// A stage compares this many of the rules that are accurate enough.
const RULES_COMPARED: usize = 8;

struct Planner<'a, I: Isa, T: Real, const SLOPES: bool> {
    bounds: &'a Bounds<'a, I, T, SLOPES>,
    costs: Costs<'a, I, T, SLOPES>,
    /// From the units of [`Bounds`] to those of the rows.
    gain: I::Wide<T>,
    workspace_limit: usize,
    /// The rounding of the offsets, in the values' units.
    floor: I::Wide<T>,
    /// The rest of the tolerance, in the units of [`Bounds`].
    tolerance: I::Wide<T>,
    /// The largest magnitude that leaves every result finite.
    headroom: I::Wide<T>,
}

/// Completes a plan that has its spline, grid and method, and a ladder without stages. The limit
/// comes with whether it is tighter than usual.
#[inline(never)]
pub(super) fn choose<I: Isa<Wide<T> = W>, T: Real, W: Real, const SLOPES: bool>(
    isa: I,
    plan: &mut Plan<T>,
    tolerance: T,
    (workspace_limit, is_limited): (usize, bool),
) -> Result<(), Error> {
    let spline = &plan.spline;
    let mut bounds = Bounds::<I, T, SLOPES>::new(isa, spline, &plan.grid);
    bounds.measure(plan.method != Method::Direct);
    let (mut gain, mut offset, mut tiny) = (bounds.gain, T::zero(), T::min_positive_value());
    if SLOPES {
        gain *= spline.header.frame.scale[0].larger(spline.header.frame.scale[1]);
    } else {
        offset =
            spline.records().iter().fold(offset, |most, record| most.larger(record.offset.abs()));
        tiny *= T::epsilon();
    }
    let floor = (T::epsilon() * offset + tiny).cast::<W>();
    let (gain, largest) = (gain.cast::<W>(), (T::max_value() * T::UNIT).cast::<W>());
    let planner = Planner {
        bounds: &bounds,
        costs: Costs { spline, axes: &bounds.axes },
        gain,
        workspace_limit,
        floor,
        // The margin covers the rounding of the bound's own arithmetic.
        tolerance: ((tolerance.cast::<W>() * W::of(0.998) - floor) / gain).smaller(largest),
        headroom: ((T::max_value() - offset).cast::<W>() / gain).smaller(largest),
    };

    // The direct sum has the least error and needs the least memory, so its refusal is final.
    let ladder = &mut plan.ladder;
    let mut errors = Errors::default();
    planner.assess(ladder, None, &mut errors)?;
    match plan.method {
        Method::Direct => {}
        Method::Auto => {
            planner.search(ladder, &mut errors, false);
            if is_limited && tile_rows::<I, T>() > 1 {
                planner.search(ladder, &mut errors, true);
            }
        }
        Method::Fixed { reach, radius } => {
            planner.follow_paper(ladder, &mut errors, [reach, radius])?
        }
    }
    plan.form = errors.form;
    plan.error_bound = planner.error_bound(&errors).cast();
    plan.workspace_size = planner.workspace_size(ladder);
    Ok(())
}

impl<I: Isa<Wide<T> = W>, T: Real, W: Real, const SLOPES: bool> Planner<'_, I, T, SLOPES> {
    fn error_bound(&self, errors: &Errors<W>) -> W {
        ((errors.truncation + errors.rounding) * self.gain + self.floor) * W::of(1.001)
    }

    fn workspace_size(&self, ladder: &Ladder) -> usize {
        workspace_size::<I, T>(self.bounds.isa, ladder, self.costs.channels())
    }

    /// Finds a ladder's errors, and says why it will not do.
    #[inline(never)]
    fn assess(
        &self,
        ladder: &Ladder,
        fixed: Option<&FixedRule<T>>,
        errors: &mut Errors<W>,
    ) -> Result<(), Error> {
        *errors = self.bounds.assess(ladder, fixed, self.tolerance);
        let (error, needed) = (errors.truncation + errors.rounding, self.workspace_size(ladder));
        if exceeds(errors.magnitude + error, self.headroom) || SLOPES && !self.gain.is_finite() {
            Err(Error::OutOfRange { input: Input::Grid, index: 0 })
        } else if error > self.tolerance {
            // The bound depends a little on the tolerance, through the effort spent on it.
            Err(Error::ToleranceUnreachable {
                reachable: (self.error_bound(errors) * W::of(1.125)).reported(),
            })
        } else if needed > self.workspace_limit {
            Err(Error::BufferTooSmall { input: Input::Workspace, needed })
        } else {
            Ok(())
        }
    }

    /// Gives a ladder stages that keep the cells square, for as long as an axis has `least` nodes.
    /// Returns whether `y_only` allowed any that halve y alone.
    #[inline(never)]
    fn shape(&self, ladder: &mut Ladder, least: u32, y_only: usize, reach: u8) -> bool {
        let (nodes, mut left) = (ladder.level(0).nodes, y_only);
        ladder.depth = 0;
        while ladder.depth < MAX_STAGES {
            let level = ladder.level(ladder.depth);
            let mut halved =
                [nodes[0] >> level.shift[0] >= least, nodes[1] >> level.shift[1] >= least];
            let aspect = level.spacing(&self.bounds.axes, 0) / level.spacing(&self.bounds.axes, 1);
            match halved {
                [false, false] => break,
                [true, true] if aspect < W::of(core::f64::consts::FRAC_1_SQRT_2) => {
                    halved[1] = false
                }
                [true, true] if aspect > W::of(core::f64::consts::SQRT_2) && left > 0 => {
                    halved[0] = false;
                    left -= 1;
                }
                _ => {}
            }
            ladder.stages[ladder.depth] = Stage { halved, rule: 0, reach };
            ladder.depth += 1;
        }
        left < y_only
    }

    /// The paper's ladder for its K and ρ, or as much of it as fits. A function of its own keeps the rule
    /// off the stack of other methods.
    #[inline(never)]
    fn follow_paper(
        &self,
        ladder: &mut Ladder,
        errors: &mut Errors<W>,
        [reach, radius]: [usize; 2],
    ) -> Result<(), Error> {
        self.shape(ladder, FIXED_TOP, 0, reach as u8);
        while self.workspace_size(ladder) > self.workspace_limit {
            ladder.depth -= 1;
        }
        self.assess(ladder, Some(&FixedRule::new(reach, radius)), errors)
    }

    /// Replaces a ladder by any cheaper one that will do.
    fn search(&self, best: &mut Ladder, best_errors: &mut Errors<W>, is_lean: bool) {
        let mut least_cost = self.costs.ladder(best, best_errors.form);
        let (mut ladder, mut errors) = (Ladder { is_lean, ..*best }, *best_errors);
        for y_only in [Y_ONLY_STAGES, 0] {
            let has_y_only = self.shape(&mut ladder, LEAST_HALVED, y_only, 4);
            let mut last_cost = W::infinity();
            while ladder.depth > 0 {
                if self.choose_rules(&mut ladder, &mut errors) {
                    let cost = self.costs.ladder(&ladder, errors.form);
                    if cost < least_cost {
                        (*best, *best_errors, least_cost) = (ladder, errors, cost);
                    }
                    if cost > last_cost {
                        break;
                    }
                    last_cost = cost;
                }
                ladder.depth -= 1;
            }
            if !has_y_only {
                break;
            }
        }
    }

    /// Tries to give a ladder's stages rules with which it will do.
    fn choose_rules(&self, ladder: &mut Ladder, errors: &mut Errors<W>) -> bool {
        let mut budget = self.tolerance * W::of(0.95);
        // Rounding is known only once there are rules, so the first may leave it too little. Most
        // of it comes from the top stage, which the second attempt therefore keeps.
        for keep_top in [false, ladder.depth > 1] {
            let mut is_found = false;
            for limit in REACH_LIMITS {
                is_found = self.share_budget(ladder, budget, limit, keep_top);
                // If the first limit allows no rules, no other will.
                if is_found && self.workspace_size(ladder) <= self.workspace_limit
                    || !is_found && limit == REACH_LIMITS[0]
                {
                    break;
                }
            }
            if !is_found {
                return false;
            }
            if self.assess(ladder, None, errors).is_ok() {
                return true;
            }
            budget = self.tolerance - errors.rounding * W::of(1.15);
        }
        false
    }

    /// How many of the finest stages would waste a share, because the cheapest rule uses so little of
    /// the budget, and how much they use.
    fn settled_stages(&self, ladder: &Ladder, budget: W) -> (usize, W) {
        let (mut count, mut reserved) = (0, W::zero());
        while count < ladder.depth
            && let Some(rule) = Rule::designed::<SLOPES>(0)
        {
            let coarse = ladder.level(count + 1);
            let spacing = coarse.fine_spacing(&self.bounds.axes);
            let error = self.bounds.truncation(&coarse, spacing, &rule, count == 0);
            if exceeds(reserved + error, budget * W::of(0.2)) {
                break;
            }
            (count, reserved) = (count + 1, reserved + error);
        }
        (count, reserved)
    }

    /// Gives each stage, from the top down, the cheapest rule within its share of a truncation
    /// budget. The finest stages get more, because a longer filter costs most there.
    #[inline(never)]
    fn share_budget(
        &self,
        ladder: &mut Ladder,
        mut budget: W,
        reach_limits: u32,
        keep_top: bool,
    ) -> bool {
        let (settled, reserved) = self.settled_stages(ladder, budget);
        for index in (0..ladder.depth.min(MAX_STAGES)).rev() {
            // The other stages have 3, 2, 1, 1, … shares: 1, 2/5, 1/6, 1/7, … of what is left.
            let allowed = match index.checked_sub(settled) {
                None => budget,
                Some(rank @ 0..2) => {
                    (budget - reserved) * (W::one() - W::of(0.6) * W::of_count(rank))
                }
                Some(rank) => (budget - reserved) / W::of_count(rank + 4),
            };
            let (fine, is_top) = (ladder.level(index), index + 1 == ladder.depth);
            let longest = (reach_limits >> (4 * fine.shift[0].min(5)) & 15) as usize;
            let (mut least_cost, mut spent, mut compared) = (W::infinity(), W::infinity(), 0);
            let mut cheapest = None;

            let (mut stage, mut coarse) = (ladder.stages[index], ladder.level(index + 1));
            let (spacing, kept) = (coarse.fine_spacing(&self.bounds.axes), keep_top && is_top);
            let largest_error: T = (allowed / self.bounds.least_truncation(spacing)).cast();
            stage.rule = if kept { stage.rule } else { 0 };
            while compared < if kept { 1 } else { RULES_COMPARED }
                && let Some(rule) = Rule::designed::<SLOPES>(stage.rule.into())
            {
                let is_hopeless = rule.error() > largest_error || rule.taps.len() > longest;
                if !is_hopeless && cheapest.is_some_and(|other| rule.costs_as_much_as(&other)) {
                    compared += 1;
                } else if (kept || !is_hopeless)
                    && let error = self.bounds.truncation(&coarse, spacing, &rule, index == 0)
                    && (kept || error <= allowed)
                {
                    (stage.reach, coarse) = (rule.taps.len() as u8, fine);
                    coarse.coarsen(stage);
                    let summed =
                        if is_top { self.costs.sum(&coarse, Form::Short) } else { W::zero() };
                    let cost = self.costs.stage(ladder, index, [&fine, &coarse]) + summed;
                    if cost < least_cost {
                        (least_cost, spent, ladder.stages[index]) = (cost, error, stage);
                        cheapest = Some(rule);
                    }
                    compared += 1;
                }
                stage.rule += 1;
            }
            budget -= spent;
            if budget < W::zero() {
                return false;
            }
        }
        true
    }
}
