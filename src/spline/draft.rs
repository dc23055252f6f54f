//! A spline while its coefficients are being found.

use super::{Channel, Frame, Header, RECORD, Spline, Zones};
use crate::linalg::{AFFINE, dot, norm, sum};
use crate::math::kernel::AXES;
use crate::memory::Arena;
use crate::memory::slices::split;
use crate::{Error, Real};

/// It is laid out as a [`Spline`].
#[repr(C)]
pub(crate) struct Draft<'a, T> {
    pub header: Header<T>,
    pub data: &'a mut [T],
}

/// The writable parts of a [`Draft`].
pub(crate) struct DraftParts<'a, T> {
    pub records: &'a mut [Channel<T>],
    /// In the plane, the third is empty.
    pub sites: [&'a mut [T]; AXES],
    pub weights: &'a mut [T],
}

impl<'a, T: Real> Draft<'a, T> {
    /// A draft whose data are all zero.
    #[inline(always)]
    pub fn new(header: Header<T>, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let length = Spline::<T>::storage_len(header.sites, header.kind.dims(), header.channels);
        Ok(Self { header, data: arena.take(length)? })
    }

    /// A reference, because copies of the header would fill a microcontroller's stack.
    #[allow(unsafe_code)]
    pub fn view(&self) -> &Spline<'_, T> {
        // SAFETY: both are `repr(C)`, and differ only in that the spline cannot write to its data.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }

    #[allow(unsafe_code)]
    pub fn parts(&mut self) -> DraftParts<'_, T> {
        let Header { sites, channels, kind, .. } = self.header;
        let (records, rest) = split(self.data, channels * RECORD);
        let (x, rest) = split(rest, sites);
        let (y, rest) = split(rest, sites);
        let (z, weights) = split(rest, (kind.dims() - 2) * sites);
        // SAFETY: as in `Spline::records`.
        let records = unsafe {
            core::slice::from_raw_parts_mut(records.as_mut_ptr().cast(), records.len() / RECORD)
        };
        DraftParts { records, sites: [x, y, z], weights }
    }

    /// Fills in what follows from the weights alone.
    pub fn tally(&mut self) {
        for channel in 0..self.header.channels {
            let (spline, weights) = (self.view(), self.view().weights(channel));
            let (weight_sum, moments) = (
                sum(weights.iter().map(|weight| weight.abs())),
                imbalance(weights, spline.axes(), &spline.header.frame),
            );
            if let Some(record) = self.parts().records.get_mut(channel) {
                (record.weight_sum, record.moments) = (weight_sum, moments);
            }
        }
    }

    /// Makes the view ready to evaluate, once the records are complete.
    pub fn choose_zones(&mut self) {
        self.header.zones = Zones::new(self.view());
    }

    /// Leaves the draft without data.
    #[inline(always)]
    pub fn finish(&mut self) -> Spline<'a, T> {
        let data = core::mem::take(&mut self.data);
        Spline { header: self.header, data }
    }
}

/// Pᵀ·w, which the side conditions want to be zero.
pub(crate) fn moments<T: Real>(weights: &[T], [x, y, z]: [&[T]; AXES]) -> [T; AFFINE] {
    [sum(weights.iter().copied()), dot(weights, x), dot(weights, y), dot(weights, z)]
}

/// |Σ weight| and |Σ weight·(site − middle)|.
pub(crate) fn imbalance<T: Real>(weights: &[T], sites: [&[T]; AXES], frame: &Frame<T>) -> [T; 2] {
    let [total, mut firsts @ ..] = moments(weights, sites);
    (0..AXES).for_each(|axis| firsts[axis] -= total * frame.middle(axis));
    [total.abs(), norm(&firsts)]
}
