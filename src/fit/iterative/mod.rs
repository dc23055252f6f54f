//! The large fit: conjugate gradients on the multipole product, preconditioned by local cardinal
//! functions, after Faul, Goodsell and Powell, "A Krylov subspace algorithm for multiquadric
//! interpolation in many dimensions". It works in `f64`, whatever the spline's precision.

mod cardinal;
mod levels;
mod ordering;
mod plane;
mod solver;

use core::ops::ControlFlow;

use levels::Preconditioner;
use solver::Solver;

use super::refine::summarise;
use super::{FitOptions, FitReport, Problem, Samples};
use crate::memory::{Arena, Size};
use crate::multipole::Tree;
use crate::spline::check_shape;
use crate::{Error, Input, MAX_LARGE_POINTS, Real, Spline};

/// How far an iterative fit has come. Errors are in the values' units, for the channel that is furthest
/// from its goal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress<T> {
    /// The fraction of the preparation that is done. The iterations start when it is 1.
    pub prepared: T,
    /// The iterations that are done.
    pub iterations: usize,
    /// The estimated error, as in [`FitReport`]; infinite during the preparation.
    pub error_estimate: T,
    /// The estimate at which it will stop: a quarter of the tolerance.
    pub goal: T,
}

/// Is told of the progress, and says whether to go on.
type Observer<'a> = &'a mut dyn FnMut(Progress<f64>) -> Result<(), Error>;

impl<'a, T: Real> Spline<'a, T> {
    /// The bytes of workspace that [`Spline::fit_iterative`] needs: about 600 for each point, and 300 for
    /// each point and channel.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn fit_iterative_workspace_size(
        points: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        tri!(check_shape(dims, channels));
        if dims != 2 {
            return Err(Error::WrongShape { input: Input::Dims, found: dims, needed: 2 });
        } else if points > MAX_LARGE_POINTS {
            return Err(Error::SizeOverflow { input: Input::Sites, limit: MAX_LARGE_POINTS });
        }
        let size = Tree::size(Problem::<T>::size(Size::EMPTY, points, dims, channels), points)
            .and::<f64>(points);
        Solver::size(Preconditioner::size(size, points), points, channels).bytes(Input::Workspace)
    }

    /// [`Spline::fit`] for many points in 2-D, in time and memory that grow about as their number.
    ///
    /// It calls `progress` many times a second at 100,000 points, and stops if that breaks.
    ///
    /// # Errors
    ///
    /// As for [`Spline::fit`], or it is cancelled, or it does not reach the tolerance within
    /// [`FitOptions::max_iterations`] or stalls before; that error gives the residual reached.
    pub fn fit_iterative(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut progress: impl FnMut(&Progress<T>) -> ControlFlow<()>,
        storage: &'a mut [u8],
        workspace: &mut [u8],
    ) -> Result<(Self, FitReport<T>), Error> {
        Self::fit_iterative_into(
            samples,
            options,
            &mut progress,
            Arena::new(Input::Storage, storage),
            Arena::new(Input::Workspace, workspace),
        )
    }

    pub(crate) fn fit_iterative_into(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        progress: &mut dyn FnMut(&Progress<T>) -> ControlFlow<()>,
        mut storage: Arena<'a>,
        workspace: Arena,
    ) -> Result<(Self, FitReport<T>), Error> {
        let [points, dims, channels] = samples.shape();
        Self::fit_iterative_workspace_size(points, dims, channels)?;
        storage.require(Self::storage_size(points, dims, channels)?)?;
        let (spline, report) =
            Spline::fit_iterative_in_workspace(samples, options, progress, workspace)?;
        Ok((spline.copy_into(&mut storage)?, report))
    }

    pub(crate) fn fit_iterative_in_workspace(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        progress: &mut dyn FnMut(&Progress<T>) -> ControlFlow<()>,
        mut arena: Arena<'a>,
    ) -> Result<(Self, FitReport<T>), Error> {
        let [points, dims, channels] = samples.shape();
        arena.require(Self::fit_iterative_workspace_size(points, dims, channels)?)?;
        let (problem, mut draft) = Problem::new(samples, options, None, &mut arena)?;
        let (sites, token) = (draft.header.sites, draft.header.token);
        let targets = arena.take(sites * channels)?;
        problem.set_values(&samples.values, points, &mut draft, targets)?;
        let observer =
            &mut |Progress { prepared, iterations, error_estimate, goal }: Progress<f64>| {
                let state = Progress {
                    prepared: T::of(prepared),
                    iterations,
                    error_estimate: T::of(error_estimate),
                    goal: T::of(goal),
                };
                if progress(&state).is_break() { Err(Error::Cancelled) } else { Ok(()) }
            };

        let spline = draft.view();
        let [x, y] = spline.sites();
        let tree = Tree::new(sites, &|site| [x[site].cast(), y[site].cast()], &mut arena)?;
        let penalties = arena.take::<f64>(sites)?;
        penalties
            .iter_mut()
            .zip(tree.order)
            .for_each(|(penalty, &site)| *penalty = problem.penalties[site as usize].cast());
        let preconditioner = Preconditioner::new(token, &tree, penalties, observer, &mut arena)?;
        let unresolved = preconditioner.twins();

        let mut solver = Solver::new(token, tree, penalties, preconditioner, channels, &mut arena)?;
        for (channel, (record, targets)) in
            spline.records().iter().zip(targets.chunks(sites)).enumerate()
        {
            let tolerance = options
                .tolerance
                .map_or(T::FIT_TOLERANCE * record.range, |tolerance| tolerance / record.gain);
            solver.set_channel(
                channel,
                &|site| targets[site].cast(),
                [tolerance.cast(), (T::UNIT * record.range).cast()],
                record.gain.cast(),
            );
        }
        // Residuals are those of the weights as they will be stored, and at the caller's own points.
        let frame = spline.header.frame;
        let shift = |site: usize| {
            [0, 1].map(|axis| {
                let place = frame.map(
                    axis,
                    crate::simd::Single(samples.sites.at(problem.point(site), axis).cast::<f64>()),
                );
                (place.high.0 - spline.sites()[axis][site].cast::<f64>()) + place.low.0
            })
        };
        let outcome = solver.run(
            options.max_iterations.unwrap_or(solver::MAX_ITERATIONS),
            (|number| T::of(number).cast(), &shift),
            observer,
        )?;

        let parts = draft.parts();
        for (channel, (record, weights)) in
            parts.records.iter_mut().zip(parts.weights.chunks_mut(sites)).enumerate()
        {
            let (solution, [constant, x, y]) = solver.solution(channel);
            tree.order
                .iter()
                .zip(solution)
                .for_each(|(&site, &weight)| weights[site as usize] = T::of(weight));
            record.affine = [constant, x, y, 0.0].map(T::of);
        }
        summarise(&mut draft, targets, T::of(outcome.own_residual));
        draft.choose_zones();
        let (residual, error_estimate) = (T::of(outcome.residual), T::of(outcome.error_estimate));
        Ok((
            draft.finish(),
            FitReport {
                residual,
                error_estimate,
                condition: T::nan(),
                unresolved,
                iterations: outcome.iterations,
            },
        ))
    }
}
