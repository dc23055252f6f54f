//! A fitted spline and its exact evaluation.

mod eval;
mod frame;
mod sum;

pub(crate) use frame::{Frame, squared_length};
pub(crate) use sum::{Form, Summer, Zones, rounding};

use crate::memory::Size;
use crate::simd::{Token, dispatch};
use crate::{Backend, Error, Input, Real};

/// The number of coordinates of a site.
pub(crate) const DIMS: usize = 2;

/// The most values that a spline may have at each point.
pub const MAX_CHANNELS: usize = 4096;

/// A thin-plate spline whose coefficients are held elsewhere.
///
/// It is read-only and cheap to copy, and threads may share it. [`Spline::fit`] makes one in the
/// caller's buffer; [`FixedSpline`](crate::FixedSpline) and `OwnedSpline` lend one.
#[derive(Clone, Copy, Debug)]
pub struct Spline<'a, T> {
    pub(crate) header: Header<T>,
    /// A record for each channel, the sites axis by axis, then the weights channel by channel.
    /// The sites are distinct and in order of rising y.
    pub(crate) data: &'a [T],
}

/// All of a spline that has a fixed size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header<T> {
    pub sites: usize,
    pub channels: usize,
    pub frame: Frame<T>,
    pub token: Token,
    pub zones: Zones<T>,
}

/// What a spline holds for each channel besides its weights. A value is `offset + gain · sum`,
/// and the other fields are in the units of that sum.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Channel<T> {
    pub offset: T,
    /// A power of two.
    pub gain: T,
    /// The largest fitted value less the smallest.
    pub range: T,
    pub affine: [T; DIMS + 1],
    /// Σ |weight|.
    pub weight_sum: T,
    /// At least √(wᵀKw), which bounds how far the spline strays between known values.
    pub energy_root: T,
    /// |Σ weight| and |Σ weight·(site − middle)|, which only rounding keeps from zero.
    pub moments: [T; 2],
}

/// Values in a [`Channel`].
const RECORD: usize = size_of::<Channel<u8>>();

/// The numbers that define one channel of a [`Spline`].
///
/// With p = (point − `centre`)·`scale` on each axis and rᵢ the distance from p to site i, the value is
///
/// `offset` + `gain`·(`affine[0]` + `affine[1]`·p₀ + `affine[2]`·p₁ + Σ `weights[i]`·rᵢ² ln rᵢ).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Coefficients<'a, T> {
    /// One for each axis.
    pub centre: &'a [T],
    /// One for each axis.
    pub scale: &'a [T],
    /// The first coordinate of every site, then the second, already centred and scaled.
    /// The order is the spline's own, and coincident points appear once.
    pub sites: &'a [T],
    /// One for each site.
    pub weights: &'a [T],
    /// The constant, then the slope on each axis.
    pub affine: &'a [T],
    /// The middle of the fitted values, or 0 if that is within their range of it.
    pub offset: T,
    /// A power of two near half the range.
    pub gain: T,
}

impl<'a, T: Real> Spline<'a, T> {
    /// The number of values that hold a spline, which is a [`FixedSpline`](crate::FixedSpline)'s
    /// capacity. Saturates on overflow.
    pub const fn storage_len(points: usize, dims: usize, channels: usize) -> usize {
        let per_point = dims.saturating_add(channels);
        points.saturating_mul(per_point).saturating_add(channels.saturating_mul(RECORD))
    }

    /// The bytes of storage that [`Spline::fit`] needs.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn storage_size(points: usize, dims: usize, channels: usize) -> Result<usize, Error> {
        tri!(check_shape(dims, channels));
        Size::EMPTY.and::<T>(Self::storage_len(points, dims, channels)).bytes(Input::Storage)
    }

    /// The number of coordinates of a point.
    pub fn dims(&self) -> usize {
        DIMS
    }

    /// The number of values at a point.
    pub fn channels(&self) -> usize {
        self.header.channels
    }

    /// The number of distinct points of positive weight that were fitted.
    pub fn site_count(&self) -> usize {
        self.header.sites
    }

    /// The back end that evaluates this spline and its plans. Never `Auto`.
    pub fn backend(&self) -> Backend {
        self.header.token.backend()
    }

    /// The same spline on another back end.
    ///
    /// # Errors
    ///
    /// This processor cannot run it.
    pub fn with_backend(mut self, backend: Backend) -> Result<Self, Error> {
        self.header.token = backend.token()?;
        self.header.zones = dispatch!(self.header.token, isa => Zones::new(isa, &self));
        Ok(self)
    }

    /// The coefficients of a channel, if there is one of that number.
    pub fn coefficients(&self, channel: usize) -> Option<Coefficients<'_, T>> {
        let record = self.records().get(channel)?;
        Some(Coefficients {
            centre: &self.header.frame.centre,
            scale: &self.header.frame.scale,
            sites: &self.data[self.channels() * RECORD..][..DIMS * self.site_count()],
            weights: self.weights(channel),
            affine: &record.affine,
            offset: record.offset,
            gain: record.gain,
        })
    }

    #[allow(unsafe_code)]
    pub(crate) fn records(&self) -> &'a [Channel<T>] {
        let records = self.data[..self.channels() * RECORD].as_chunks::<RECORD>().0;
        // SAFETY: a `Channel<T>` is `repr(C)` and made of `RECORD` values of `T`.
        unsafe { core::slice::from_raw_parts(records.as_ptr().cast(), records.len()) }
    }

    /// The sites' coordinates, axis by axis.
    #[inline]
    pub(crate) fn sites(&self) -> [&'a [T]; DIMS] {
        [self.column(0), self.column(1)]
    }

    #[inline]
    pub(crate) fn weights(&self, channel: usize) -> &'a [T] {
        self.column(DIMS + channel)
    }

    /// The weights of all channels, one channel after another.
    #[inline]
    pub(crate) fn all_weights(&self) -> &'a [T] {
        &self.data[self.channels() * RECORD + DIMS * self.site_count()..]
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn column(&self, column: usize) -> &'a [T] {
        let sites = self.site_count();
        &self.data[self.channels() * RECORD + column * sites..][..sites]
    }
}

/// A spline while it is being fitted.
pub(crate) struct Draft<'a, T> {
    pub header: Header<T>,
    pub data: &'a mut [T],
}

/// The writable parts of a [`Draft`].
pub(crate) struct DraftParts<'a, T> {
    pub records: &'a mut [Channel<T>],
    pub sites: [&'a mut [T]; DIMS],
    pub weights: &'a mut [T],
}

impl<T: Real> Draft<'_, T> {
    pub fn view(&self) -> Spline<'_, T> {
        Spline { header: self.header, data: self.data }
    }

    #[allow(unsafe_code)]
    pub fn parts(&mut self) -> DraftParts<'_, T> {
        let Header { sites, channels, .. } = self.header;
        let (records, rest) = self.data.split_at_mut(channels * RECORD);
        let (x, rest) = rest.split_at_mut(sites);
        let (y, weights) = rest.split_at_mut(sites);
        // SAFETY: as in `Spline::records`.
        let records =
            unsafe { core::slice::from_raw_parts_mut(records.as_mut_ptr().cast(), channels) };
        DraftParts { records, sites: [x, y], weights }
    }
}

/// Refuses a number of coordinates or of channels that a spline cannot have.
pub(crate) const fn check_shape(dims: usize, channels: usize) -> Result<(), Error> {
    if dims != DIMS {
        Err(Error::Invalid { input: Input::Dims })
    } else if channels == 0 {
        Err(Error::Invalid { input: Input::Channels })
    } else if channels > MAX_CHANNELS {
        Err(Error::SizeOverflow { input: Input::Channels, limit: MAX_CHANNELS })
    } else {
        Ok(())
    }
}
