//! Choosing the cheapest ladder whose error bound meets the tolerance within the memory limit.

use super::bound::{Bounds, Errors};
use super::cost::Costs;
use super::ladder::{Ladder, Level, MAX_STAGES, Packing};
use super::lattice::{Axis, Grid};
use super::rule::Rule;
use crate::real::exceeds;
use crate::simd::{Isa, lanes};
use crate::spline::Form;
use crate::{Error, Input, Real, Spline};

/// An axis with fewer nodes than this is not halved: the filter's margins would undo the saving.
const LEAST_HALVED: u32 = 10;
/// With a fixed rule, the top level has at most this many nodes on a side, as in the paper.
const FIXED_TOP: u32 = 40;
/// Stages that halve y alone keep rings of full width, so a ladder has few of them.
const Y_ONLY_STAGES: [usize; 2] = [2, 0];
/// Limits on the finest stage's reach, tried in turn until the rings fit. A level of half the
/// width may reach one further.
const REACH_LIMITS: [i32; 6] = [8, 5, 3, 2, 0, -16];
/// A stage compares this many of the rules that are accurate enough.
const RULES_COMPARED: usize = 8;

/// What a plan must achieve.
pub(super) struct Request<'a, T> {
    pub spline: &'a Spline<'a, T>,
    pub grid: &'a Grid<T>,
    pub tolerance: T,
    pub workspace_limit: usize,
    /// Whether a ladder may have stages, and the rule that they must all use.
    pub refine: bool,
    pub fixed: Option<&'a Rule<T>>,
}

pub(super) struct Choice<T> {
    pub ladder: Ladder,
    pub form: Form,
    pub error_bound: T,
}

/// The axes that each stage halves, from the output up.
type Shape = heapless::Vec<[bool; 2], MAX_STAGES, u8>;

struct Planner<'a, I: Isa, T: Real> {
    request: &'a Request<'a, T>,
    bounds: &'a Bounds<'a, I, T>,
    costs: Costs<'a, T, I::Wide<T>>,
    output: Level,
    /// The rounding of the offsets, in the values' units.
    floor: I::Wide<T>,
    /// The rest of the tolerance, in the units of [`Bounds`].
    tolerance: I::Wide<T>,
    /// The largest magnitude that leaves every result finite.
    headroom: I::Wide<T>,
}

pub(super) fn choose<I: Isa<Wide<T> = W>, T: Real, W: Real>(
    isa: I,
    request: &Request<T>,
) -> Result<Choice<T>, Error> {
    let spline = request.spline;
    let frame = &spline.header.frame;
    let bounds = Bounds::new(isa, spline, Axis::both(request.grid, frame), request.refine);
    let offset =
        spline.records().iter().fold(T::zero(), |most, record| most.max(record.offset.abs()));
    let floor = (T::epsilon() * offset + T::min_positive_value() * T::epsilon()).cast::<W>();
    let gain = bounds.gain.cast::<W>();
    let largest = (T::max_value() * T::UNIT).cast::<W>();
    let planner = Planner {
        request,
        bounds: &bounds,
        costs: Costs {
            frame,
            axes: &bounds.axes,
            sites: W::of_count(spline.site_count()),
            packing: Packing::of::<I, T>(isa, spline.channels()),
            wide_lanes: lanes::<I, W>(),
        },
        output: Level::output(request.grid.nodes()),
        floor,
        // The margin covers the rounding of the bound's own arithmetic.
        tolerance: ((request.tolerance.cast::<W>() * W::of(0.998) - floor) / gain).min(largest),
        headroom: ((T::max_value() - offset).cast::<W>() / gain).min(largest),
    };
    planner.choose()
}

impl<I: Isa<Wide<T> = W>, T: Real, W: Real> Planner<'_, I, T> {
    fn choose(&self) -> Result<Choice<T>, Error> {
        let mut best = Ladder::new(self.output);
        let mut errors = self.bounds.assess(&best, None, self.tolerance);
        self.accept(&best, &errors)?;

        if let Some(rule) = self.request.fixed {
            (best, errors) = self.fixed(rule)?;
        } else if self.request.refine {
            self.search(&mut best, &mut errors);
        }
        Ok(Choice {
            ladder: best,
            form: errors.form,
            error_bound: self.error_bound(&errors).cast(),
        })
    }

    fn error_bound(&self, errors: &Errors<W>) -> W {
        ((errors.truncation + errors.rounding) * self.bounds.gain.cast() + self.floor)
            * W::of(1.001)
    }

    fn workspace_size(&self, ladder: &Ladder) -> usize {
        ladder.workspace_size::<T>(self.costs.packing)
    }

    fn fits(&self, ladder: &Ladder) -> bool {
        self.workspace_size(ladder) <= self.request.workspace_limit
    }

    /// Says why a ladder will not do.
    fn accept(&self, ladder: &Ladder, errors: &Errors<W>) -> Result<(), Error> {
        let error = errors.truncation + errors.rounding;
        if exceeds(errors.magnitude + error, self.headroom) {
            Err(Error::OutOfRange { input: Input::Grid, index: 0 })
        } else if error > self.tolerance {
            // The bound depends a little on the tolerance, through the effort spent on it.
            let reachable = (self.error_bound(errors) * W::of(1.125)).reported();
            Err(Error::ToleranceUnreachable { reachable })
        } else if !self.fits(ladder) {
            Err(Error::BufferTooSmall {
                input: Input::Workspace,
                needed: self.workspace_size(ladder),
            })
        } else {
            Ok(())
        }
    }

    /// Halves the axes so as to keep the cells square, for as long as they have `least` nodes.
    fn shape(&self, least: u32, mut y_only: usize) -> Shape {
        let (mut shape, mut shift) = (Shape::new(), [0_u8; 2]);
        loop {
            let long = [0, 1].map(|axis| self.output.nodes[axis] >> shift[axis] >= least);
            let [x, y] = [0, 1].map(|axis| self.bounds.axes[axis].step(shift[axis]).abs());
            let root_2 = W::of(core::f64::consts::SQRT_2);
            let halved = match long {
                [true, true] if x * root_2 < y => [true, false],
                [true, true] if y * root_2 < x && y_only > 0 => {
                    y_only -= 1;
                    [false, true]
                }
                other => other,
            };
            if halved == [false; 2] || shape.push(halved).is_err() {
                return shape;
            }
            shift = [0, 1].map(|axis| shift[axis] + u8::from(halved[axis]));
        }
    }

    /// The ladder of a shape whose stages use these rules, by table index and reach.
    fn ladder(&self, shape: &[[bool; 2]], rules: &[(u8, u8); MAX_STAGES]) -> Ladder {
        let (mut ladder, mut level) = (Ladder::new(self.output), self.output);
        for (&halved, &(rule, reach)) in shape.iter().zip(rules) {
            level = level.coarser(halved, rule, reach);
            let _ = ladder.0.push(level);
        }
        ladder
    }

    /// The paper's ladder, or as much of it as fits.
    fn fixed(&self, rule: &Rule<T>) -> Result<(Ladder, Errors<W>), Error> {
        let mut ladder = self.ladder(&self.shape(FIXED_TOP, 0), &[(0, rule.reach); MAX_STAGES]);
        while ladder.stages() > 0 && !self.fits(&ladder) {
            ladder.0.pop();
        }
        let errors = self.bounds.assess(&ladder, Some(rule), self.tolerance);
        self.accept(&ladder, &errors)?;
        Ok((ladder, errors))
    }

    /// Replaces a ladder by any cheaper one that will do.
    fn search(&self, best: &mut Ladder, best_errors: &mut Errors<W>) {
        let mut least_cost = self.costs.ladder(best, best_errors.form);
        for y_only in Y_ONLY_STAGES {
            let shape = self.shape(LEAST_HALVED, y_only);
            if y_only == 0 && shape == self.shape(LEAST_HALVED, Y_ONLY_STAGES[0]) {
                break;
            }
            let mut last_cost = W::infinity();
            for stages in (1..=shape.len()).rev() {
                let Some((ladder, errors)) = self.attempt(&shape[..stages]) else { continue };
                let cost = self.costs.ladder(&ladder, errors.form);
                if cost < least_cost {
                    (*best, *best_errors, least_cost) = (ladder, errors, cost);
                }
                if cost > last_cost {
                    break;
                }
                last_cost = cost;
            }
        }
    }

    /// A ladder of this shape that will do.
    fn attempt(&self, shape: &[[bool; 2]]) -> Option<(Ladder, Errors<W>)> {
        let (mut budget, mut top) = (self.tolerance * W::of(0.95), None);
        // Rounding is known only once there is a ladder, so the first may leave it too little. Most
        // of it comes from the top stage, which the second therefore keeps.
        for _ in 0..2 {
            let mut ladders = REACH_LIMITS
                .iter()
                .map_while(|&limit| self.share_budget(shape, budget, limit, top));
            let ladder = ladders.find(|ladder| self.fits(ladder))?;
            let errors = self.bounds.assess(&ladder, None, self.tolerance);
            if self.accept(&ladder, &errors).is_ok() {
                return Some((ladder, errors));
            }
            budget = self.tolerance - errors.rounding * W::of(1.15);
            top = (shape.len() > 1).then_some(ladder.top().rule);
        }
        None
    }

    /// Gives each stage, from the top down, the cheapest rule within its share of a truncation
    /// budget. The finest stages get more, because a longer filter costs most there.
    fn share_budget(
        &self,
        shape: &[[bool; 2]],
        mut budget: W,
        reach_limit: i32,
        top: Option<u8>,
    ) -> Option<Ladder> {
        let share = |stage: usize| W::of_count(3_usize.saturating_sub(stage).max(1));
        let mut shares = (0..shape.len()).fold(W::zero(), |sum, stage| sum + share(stage));
        // The margins that the finer stages will need are not known yet; these are typical.
        let mut rules = [(0, 4); MAX_STAGES];
        let sketch = self.ladder(shape, &rules);

        for (stage, &halved) in shape.iter().enumerate().rev() {
            let (fine, is_top) = (&sketch.0[stage], stage + 1 == shape.len());
            let allowed = budget * share(stage) / shares;
            let longest = (reach_limit + i32::from(fine.shift[0])).max(2);
            let options = (0..).zip(Rule::<T>::designed()).filter_map(|(index, rule)| {
                let error = self.bounds.truncation(&sketch.0[stage + 1], rule, stage == 0);
                let suits = top.filter(|_| is_top).map_or(error <= allowed, |top| top == index);
                (suits && i32::from(rule.reach) <= longest).then_some((index, rule, error))
            });
            let (mut least_cost, mut spent) = (W::infinity(), None);
            for (index, rule, error) in options.take(RULES_COMPARED) {
                let coarse = fine.coarser(halved, index, rule.reach);
                let summed = if is_top { self.costs.sum(&coarse, Form::Short) } else { W::zero() };
                let cost = self.costs.stage(fine, &coarse, rule, is_top) + summed;
                if cost < least_cost {
                    (least_cost, spent, rules[stage]) = (cost, Some(error), (index, rule.reach));
                }
            }
            budget -= spent?;
            shares -= share(stage);
        }
        Some(self.ladder(shape, &rules))
    }
}
