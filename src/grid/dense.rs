//! Rows from a multipole plan, for sites too dense for the ladder.
//!
//! The ladder costs a few thousand terms for each site, and its rounding grows with their crowding. A
//! multipole plan costs a few hundred for each node.

use super::bound::Bounds;
use super::cost::Costs;
use super::cursor::{Cursor, Engine};
use super::ladder::Ladder;
use super::lattice::Axis;
use super::layout::{Buffers, LevelState};
use super::pieces::Pieces;
use crate::memory::{Sink, Size};
use crate::real::Sealed;
use crate::real::exceeds;
use crate::simd::{Isa, Scalar, dispatch, lanes};
use crate::spline::Form;
use crate::{Error, Grid, Input, Method, Multipole, Plan, Real};

/// In the ladder's units, for vectors of one lane: a node by a multipole plan, and a site of its making.
const NODE_COST: usize = 16_000;
const SITE_COST: usize = 24_000;

impl<'a, T: Real> Plan<'a, T> {
    /// Plans the rows of a grid from a [`Multipole`], of values or of gradients, to its tolerance.
    ///
    /// # Errors
    ///
    /// The grid is unusable, or the results are so large that rounding them may pass the tolerance.
    pub fn from_multipole(multipole: &'a Multipole<'a, T>, grid: &Grid<T>) -> Result<Self, Error> {
        grid.check()?;
        let (spline, is_gradient) =
            (multipole.spline(), multipole.channels() > multipole.spline().channels());
        let magnitudes = dispatch!(spline.header.token, isa => if is_gradient {
            Bounds::<_, T, true>::new(isa, spline, grid).magnitudes(grid)
        } else {
            Bounds::<_, T, false>::new(isa, spline, grid).magnitudes(grid)
        });
        let axes = Axis::<f64>::both(grid, &spline.header.frame);
        let corner = [0, 1].map(|axis| {
            axes[axis].at(0).abs().larger(axes[axis].at(grid.nodes()[axis] as i32).abs())
        });
        let bound = multipole.bound_with(magnitudes, corner);
        if exceeds(magnitudes[0], T::max_value().cast::<f64>() * 0.5) || !bound.is_finite() {
            return Err(Error::OutOfRange { input: Input::Grid, index: 0 });
        } else if bound > multipole.tolerance {
            return Err(Error::ToleranceUnreachable { reachable: 5.5 * bound });
        }
        Ok(Self {
            spline: *spline,
            grid: *grid,
            ladder: Ladder::new(grid.nodes(), true),
            method: Method::Auto,
            engine: Engine {
                prepare: start,
                pull: write_rows,
                components: 1 + u8::from(is_gradient),
            },
            multipole: Some(multipole),
            form: Form::Plain,
            error_bound: T::of(bound * 1.000_001).smaller(T::of(multipole.tolerance)),
            workspace_size: Size::EMPTY.and::<LevelState<T>>(1).and::<T>(0).saturated(),
        })
    }

    /// Whether making a [`Multipole`] and [`Plan::from_multipole`] would be faster than this plan. It is
    /// so when the sites are nearly as dense as the nodes, or too rough for many stages.
    pub fn prefers_multipole(&self) -> bool {
        fn prefers<I: Isa, T: Real>(_: I, plan: &Plan<T>) -> bool {
            let costs = Costs::<I, T, false> {
                spline: &plan.spline,
                axes: &Axis::both(&plan.grid, &plan.spline.header.frame),
            };
            let (nodes, sites) =
                (plan.grid.width as f64 * plan.grid.height as f64, plan.spline.site_count() + 500);
            let multipole = (nodes * NODE_COST as f64 + sites as f64 * SITE_COST as f64)
                / lanes::<I, f64>() as f64;
            crate::real::Sealed::cast::<f64>(costs.ladder(&plan.ladder, plan.form)) > multipole
        }
        self.multipole.is_none() && dispatch!(self.spline.header.token, isa => prefers(isa, self))
    }
}

fn start<T: Real>(
    _: &Plan<T>,
    row: u32,
    states: &mut [LevelState<T>],
    _: &mut [Pieces<T>],
) -> Buffers {
    states[0].next = row;
    Buffers::default()
}

fn write_rows<T: Real>(cursor: &mut Cursor<T>, count: usize, sink: &mut Sink<T>) {
    let Plan { multipole: Some(multipole), grid, spline, .. } = cursor.plan else { return };
    let axes = Axis::<f64>::both(grid, &spline.header.frame);
    let at = |axis: usize, node: usize| {
        let place = axes[axis].exactly_at(Scalar, |_| node as i32);
        [place.high.0, place.low.0]
    };
    for (index, row) in cursor.remaining().take(count).enumerate() {
        let (y, mut hint) = (at(1, row), 0);
        for column in 0..grid.width {
            multipole.at([at(0, column), y], &mut hint, |channel, result| {
                sink.write(index, channel, column, &[result])
            });
        }
    }
    cursor.states[0].next += count as u32;
}
