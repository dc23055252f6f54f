//! The dense fit: null-space reduction, Cholesky factorisation and iterative refinement.

mod geometry;
mod options;
mod problem;
mod refine;
mod system;

pub use options::{FitOptions, FitReport, Samples, Scaling};
use problem::Problem;
use refine::Refinement;
use system::System;

use crate::memory::{Arena, Size};
use crate::simd::dispatch;
use crate::spline::{Zones, check_shape};
use crate::{Error, Input, Real, Spline};

/// The most points that a fit takes. Its time grows as their cube and its memory as their square.
pub const MAX_POINTS: usize = 65_536;

impl<'a, T: Real> Spline<'a, T> {
    /// The bytes of workspace that [`Spline::fit`] needs: about `points`²/2 values.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn fit_workspace_size(
        points: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        tri!(check_shape(dims, channels));
        if points > MAX_POINTS {
            return Err(Error::SizeOverflow { input: Input::Sites, limit: MAX_POINTS });
        }
        let size = System::<T>::size(Problem::<T>::size(Size::EMPTY, points, channels), points);
        refine::size::<T>(size, points, channels).bytes(Input::Workspace)
    }

    /// Fits a spline to samples, and keeps it in `storage`.
    ///
    /// The buffers may have any alignment and content. [`Spline::storage_size`] and
    /// [`Spline::fit_workspace_size`] give their sizes. The workspace is free again afterwards.
    ///
    /// # Errors
    ///
    /// The samples or options are unusable, a buffer is short, or the solution is not as accurate
    /// as [`FitOptions::tolerance`] asks. `storage` is then unchanged.
    pub fn fit(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        storage: &'a mut [u8],
        workspace: &mut [u8],
    ) -> Result<(Self, FitReport<T>), Error> {
        let workspace = Arena::new(Input::Workspace, workspace);
        Self::fit_into(samples, options, Arena::new(Input::Storage, storage), workspace)
    }

    #[inline(always)]
    pub(crate) fn fit_into(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut storage: Arena<'a>,
        workspace: Arena,
    ) -> Result<(Self, FitReport<T>), Error> {
        let [points, dims, channels] = samples.shape();
        Self::fit_workspace_size(points, dims, channels)?;
        storage.require(Self::storage_size(points, dims, channels)?)?;
        let (spline, report) = Spline::fit_in_workspace(samples, options, workspace)?;
        let data = storage.take(spline.data.len())?;
        data.copy_from_slice(spline.data);
        Ok((Self { header: spline.header, data }, report))
    }

    /// Fits a spline that lives in the workspace, for its owner to copy.
    #[cfg_attr(target_os = "none", inline(always))]
    pub(crate) fn fit_in_workspace(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut workspace: Arena<'a>,
    ) -> Result<(Self, FitReport<T>), Error> {
        let [points, dims, channels] = samples.shape();
        workspace.require(Self::fit_workspace_size(points, dims, channels)?)?;
        let token = options.backend.token()?;
        problem::check(samples, options)?;
        let (problem, mut draft) = Problem::new(samples, options, token, &mut workspace)?;
        let report = dispatch!(token, isa => {
            let system = System::new(isa, draft.view().sites(), problem.penalties, &mut workspace)?;
            let refinement =
                Refinement { samples, problem: &problem, system: &system, tolerance: options.tolerance };
            let report = refinement.run(isa, &mut draft, &mut workspace)?;
            draft.header.zones = Zones::new(isa, &draft.view());
            report
        });
        Ok((Self { header: draft.header, data: draft.data }, report))
    }
}
