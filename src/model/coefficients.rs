//! A spline's coefficients, read out and passed in.

use super::enclose;
use crate::error::check_finite;
use crate::fit::Problem;
use crate::linalg::{AFFINE, dot, norm, sum};
use crate::math::kernel::AXES;
use crate::math::{Twofold, log::ln};
use crate::memory::{Arena, Size};
use crate::simd::Single;
use crate::spline::{Channel, Draft, DraftParts, Frame, check_shape, moments};
use crate::{Error, FitOptions, Input, Kernel, MAX_POINTS, Real, Samples, Spline, Table};

/// The side conditions may be missed by this many roundings of the weights.
const IMBALANCE: f64 = 1024.0;

/// The numbers that define a spline.
///
/// With p = (point − `centre`)·`scale` on each axis, channel c is
///
/// `affine[0][c]` + Σₐ `affine[1 + a][c]`·pₐ + Σᵢ `weights[i][c]`·φ(|p − `sites[i]`|),
///
/// where φ is the kernel, and Σ weights = Σ weights·site = 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Coefficients<'a, T> {
    /// A row for each site, already centred and scaled.
    pub sites: Table<'a, T>,
    /// A row for each site, and a column for each channel.
    pub weights: Table<'a, T>,
    /// Rows for the constant and for each axis, and a column for each channel.
    pub affine: Table<'a, T>,
    /// The radial function.
    pub kernel: Kernel,
    /// One for each axis; any more are ignored.
    pub centre: [T; 3],
    /// A positive one for each axis; any more are ignored.
    pub scale: [T; 3],
}

impl<'a, T: Real> Coefficients<'a, T> {
    /// Coefficients of the natural kernel in the caller's coordinates: centre 0 and scale 1.
    pub fn new(
        sites: impl Into<Table<'a, T>>,
        weights: impl Into<Table<'a, T>>,
        affine: impl Into<Table<'a, T>>,
    ) -> Self {
        let (sites, weights, affine) = (sites.into(), weights.into(), affine.into());
        Self {
            sites,
            weights,
            affine,
            kernel: Kernel::Natural,
            centre: [T::zero(); 3],
            scale: [T::one(); 3],
        }
    }
}

impl<'a, T: Real> Spline<'a, T> {
    /// The length of the buffer that [`Spline::export_coefficients`] needs.
    pub fn coefficients_len(&self) -> usize {
        self.site_count() * self.dims() + (self.site_count() + self.dims() + 1) * self.channels()
    }

    /// Copies the coefficients to a buffer: the rows of the sites, of the weights, then of the affine
    /// part. The sites' order is the spline's own, and coincident points appear once.
    ///
    /// # Errors
    ///
    /// The buffer is short, or a coefficient overflows.
    pub fn export_coefficients<'b>(
        &self,
        buffer: &'b mut [T],
    ) -> Result<Coefficients<'b, T>, Error> {
        let (needed, count, dims, channels) =
            (self.coefficients_len(), self.site_count(), self.dims(), self.channels());
        let buffer = buffer
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        let (sites, terms) = buffer.split_at_mut(count * dims);
        sites
            .iter_mut()
            .enumerate()
            .for_each(|(at, number)| *number = self.axes()[at % dims][at / dims]);
        for (channel, record) in self.records().iter().enumerate() {
            let own = self.weights(channel).iter().chain(&record.affine);
            terms[channel..]
                .iter_mut()
                .step_by(channels)
                .zip(own)
                .for_each(|(number, &term)| *number = term * record.gain);
            terms[count * channels + channel] += record.offset;
        }
        if let Some(at) = terms.iter().position(|term| !term.is_finite()) {
            return Err(Error::OutOfRange { input: Input::Values, index: at % channels });
        }
        Ok(Coefficients {
            sites: Table::strided(sites, count, dims, dims)?,
            weights: Table::strided(terms, count, channels, channels)?,
            affine: Table::strided(&terms[count * channels..], dims + 1, channels, channels)?,
            kernel: self.kernel(),
            centre: self.header.frame.centre,
            scale: self.header.frame.scale,
        })
    }

    /// The bytes of workspace that [`Spline::import_coefficients`] needs: about three times the storage.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn import_workspace_size(
        sites: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        tri!(check_shape(dims, channels));
        if sites > MAX_POINTS {
            return Err(Error::SizeOverflow { input: Input::Sites, limit: MAX_POINTS });
        }
        Problem::<T>::size(Size::EMPTY, sites, dims, channels).bytes(Input::Workspace)
    }

    /// The spline of some coefficients, in [`Spline::storage_size`] bytes of storage. It sums the spline
    /// at every site for its error bounds, so its time grows as the square of the sites.
    ///
    /// # Errors
    ///
    /// The tables disagree in shape or have a number that is not finite, the sites could not be
    /// fitted, the weights miss the side conditions by more than 1024 roundings, or a buffer is
    /// short. `storage` is then unchanged.
    pub fn import_coefficients(
        coefficients: &Coefficients<T>,
        storage: &'a mut [u8],
        workspace: &mut [u8],
    ) -> Result<Self, Error> {
        Self::import(
            coefficients,
            Arena::new(Input::Storage, storage),
            Arena::new(Input::Workspace, workspace),
        )
    }

    pub(crate) fn import(
        given: &Coefficients<T>,
        mut storage: Arena<'a>,
        mut workspace: Arena,
    ) -> Result<Self, Error> {
        let samples = Samples::new(given.sites, given.weights);
        let [count, dims, channels] = samples.shape();
        workspace.require(Self::import_workspace_size(count, dims, channels)?)?;
        storage.require(Self::storage_size(count, dims, channels)?)?;
        given.weights.check(Input::Weights, count, channels)?;
        given.affine.check(Input::Coefficients, dims + 1, channels)?;
        check_finite(Input::Origin, &given.centre[..dims])?;
        check_finite(Input::Scaling, &given.scale[..dims])?;

        // The sites' own frame comes first, and is then joined to the given one.
        let (problem, mut draft) = Problem::new(
            &samples,
            &FitOptions::default().with_kernel(given.kernel),
            None,
            &mut workspace,
        )?;
        (0..channels).try_for_each(|channel| set_channel(given, &problem, &mut draft, channel))?;
        join_frames(given, &mut draft)?;
        draft.tally();
        for channel in 0..channels {
            let survey = draft.view().survey(channel);
            let record = &mut draft.parts().records[channel];
            let slack = T::of(4.0)
                * T::UNIT
                * record.weight_sum
                * record.weight_sum
                * T::UNIT
                * T::of_count(count);
            (record.range, record.energy_root) =
                (survey.range, (survey.energy.abs() * T::of(1.01) + slack).root());
        }
        if !draft.data.iter().all(|number| number.is_finite()) {
            return Err(Error::OutOfRange { input: Input::Coefficients, index: 0 });
        }
        draft.choose_zones();
        draft.view().copy_into(&mut storage)
    }
}

/// Takes a channel to q = (p − centre)·unit, the draft's frame.
fn set_channel<T: Real>(
    given: &Coefficients<T>,
    problem: &Problem<T>,
    draft: &mut Draft<T>,
    channel: usize,
) -> Result<(), Error> {
    let (Frame { centre, unit, .. }, kind, count) =
        (draft.header.frame, draft.header.kind, draft.header.sites);
    let DraftParts { records, sites: [x, y, z], weights } = draft.parts();
    let weights = &mut weights[channel * count..][..count];
    for (site, weight) in weights.iter_mut().enumerate() {
        *weight = kind.scaled(
            sum(problem.group(site).map(|(row, _)| given.weights.at(row, channel))),
            unit.recip(),
        );
    }
    let mut affine: [T; AFFINE] =
        core::array::from_fn(|row| given.affine.get(row, channel).unwrap_or_default());
    let offset = dot(&affine, &[T::one(), centre[0], centre[1], centre[2]]);
    affine = affine.map(|slope| slope / unit);
    affine[0] = T::zero();
    let largest =
        weights.iter().chain(&affine).fold(T::zero(), |most, term| most.larger(term.abs()));
    let gain = T::power_of_two(largest.exponent());
    weights.iter_mut().chain(&mut affine).for_each(|term| *term = *term / gain);

    let [total, firsts @ ..] = moments(weights, [x, y, z]);
    let allowed = T::of(IMBALANCE) * T::UNIT * sum(weights.iter().map(|weight| weight.abs()));
    if total.abs() > allowed || norm(&firsts) > allowed * (T::one() + norm(&centre) * unit) {
        return Err(Error::Unbalanced { channel });
    }
    if !kind.is_conical() {
        // r² ln r at another scale differs by a multiple of Σ w·r², which the side conditions make affine.
        let (log, mut second) = (ln(Single(unit)).0, Twofold::new(Single(T::zero())));
        for (axis, coordinates) in [&*x, y, z].into_iter().enumerate() {
            for (&at, &weight) in coordinates.iter().zip(&*weights) {
                second = second.add(Twofold::product(Single(at), Single(at)).times(Single(weight)));
            }
            affine[1 + axis] += T::of(2.0) * log * firsts[axis];
        }
        affine[0] = -log * second.rounded().0;
    }
    records[channel] = Channel { offset, gain, affine, ..Channel::default() };
    Ok(())
}

/// Makes the draft's frame start from the caller's coordinates. Its centre has to be rounded there,
/// and the sites move by what that changes.
fn join_frames<T: Real>(given: &Coefficients<T>, draft: &mut Draft<T>) -> Result<(), Error> {
    let (own, dims) = (draft.header.frame, draft.header.kind.dims());
    let (mut frame, parts) = (Frame { unit: own.unit * given.scale[0], ..own }, draft.parts());
    for (axis, coordinates) in (0..AXES).zip(parts.sites).take(dims) {
        if given.scale[axis] <= T::zero() {
            return Err(Error::Invalid { input: Input::Scaling });
        }
        frame.centre[axis] = given.centre[axis] + own.centre[axis] / given.scale[axis];
        frame.scale[axis] = given.scale[axis] * own.unit;
        let moved = Twofold::sum(Single(frame.centre[axis]), Single(-given.centre[axis]))
            .times(Single(given.scale[axis]));
        let shift = moved.plus(Single(-own.centre[axis])).rounded().0 * own.unit;
        coordinates.iter_mut().for_each(|at| *at -= shift);
        parts
            .records
            .iter_mut()
            .for_each(|record| record.affine[0] += record.affine[1 + axis] * shift);
    }
    if !enclose(&mut frame, &draft.view().axes()) {
        return Err(Error::OutOfRange { input: Input::Sites, index: 0 });
    }
    draft.header.frame = frame;
    Ok(())
}
