//! The choice between the dense and the iterative fit.

use core::ops::ControlFlow;

use super::{FitOptions, FitReport, Progress, Samples};
use crate::memory::Arena;
use crate::{Error, Input, Real, Spline};

/// From this many points in 2-D, the iterative fit is the better choice: it is several times faster, but
/// stops at its tolerance.
pub const ITERATIVE_FROM: usize = 4096;

/// Up to this many points, a dense fit is worth trying when the iterative one fails. It takes about a
/// minute and 1 GiB there.
const DENSE_UP_TO: usize = 16_384;

const fn is_iterative(points: usize, dims: usize) -> bool {
    dims == 2 && points >= ITERATIVE_FROM
}

impl<'a, T: Real> Spline<'a, T> {
    /// The bytes of workspace that [`Spline::fit_auto`] needs.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn fit_auto_workspace_size(
        points: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        if is_iterative(points, dims) {
            Self::fit_iterative_workspace_size(points, dims, channels)
        } else {
            Self::fit_workspace_size(points, dims, channels)
        }
    }

    /// Fits by the method that suits the samples: [`Spline::fit_iterative`] from [`ITERATIVE_FROM`] points
    /// in 2-D, and otherwise [`Spline::fit`]. Only an iterative fit calls `progress`.
    ///
    /// If the iteration does not converge on up to 16,384 points, and the workspace is large enough for
    /// the dense fit, that takes over. Setting [`FitOptions::max_iterations`] rules this out.
    ///
    /// # Errors
    ///
    /// As for those two.
    pub fn fit_auto(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut progress: impl FnMut(&Progress<T>) -> ControlFlow<()>,
        storage: &'a mut [u8],
        workspace: &mut [u8],
    ) -> Result<(Self, FitReport<T>), Error> {
        let (storage, workspace) =
            (Arena::new(Input::Storage, storage), Arena::new(Input::Workspace, workspace));
        Self::fit_auto_into(samples, options, &mut progress, storage, workspace)
    }

    pub(crate) fn fit_auto_into(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        progress: &mut dyn FnMut(&Progress<T>) -> ControlFlow<()>,
        mut storage: Arena<'a>,
        mut workspace: Arena,
    ) -> Result<(Self, FitReport<T>), Error> {
        let shape @ [points, dims, channels] = samples.shape();
        let needed = Self::fit_auto_workspace_size(points, dims, channels)?;
        storage.require(Self::storage_size(points, dims, channels)?)?;
        workspace.require(needed)?;
        if is_iterative(points, dims) {
            let fallback = Self::fallback_workspace_size(shape, options);
            let can_fall_back = fallback.is_some_and(|bytes| bytes <= workspace.left());
            match Spline::fit_iterative_in_workspace(
                samples,
                options,
                progress,
                workspace.reborrow(),
            ) {
                Ok((spline, report)) => return Ok((spline.copy_into(&mut storage)?, report)),
                Err(Error::NotConverged { .. }) if can_fall_back => {}
                Err(error) => return Err(error),
            }
        }
        Self::fit_into(samples, options, storage, workspace)
    }

    /// The workspace of the dense fit, if that should follow an iterative one which does not converge.
    pub(crate) fn fallback_workspace_size(
        [points, dims, channels]: [usize; 3],
        options: &FitOptions<T>,
    ) -> Option<usize> {
        let is_worth_it = points <= DENSE_UP_TO && options.max_iterations.is_none();
        Self::fit_workspace_size(points, dims, channels).ok().filter(|_| is_worth_it)
    }

    /// [`Spline::fit_auto`] for pairs of landmarks, in a workspace that has been checked for the dense fit.
    /// Firmware never has so many, and is spared the iterative fit's code.
    #[inline(always)]
    pub(crate) fn fit_landmarks_into(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        storage: Arena<'a>,
        workspace: Arena,
    ) -> Result<(Self, FitReport<T>), Error> {
        if crate::settings::IS_SMALL {
            return Self::fit_into(samples, options, storage, workspace);
        }
        Self::fit_auto_into(
            samples,
            options,
            &mut |_| ControlFlow::Continue(()),
            storage,
            workspace,
        )
    }
}
