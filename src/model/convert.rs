//! A spline in the other precision.

use super::enclose;
use crate::math::derivative::slope_envelope;
use crate::math::kernel::{AXES, Kind};
use crate::memory::Arena;
use crate::spline::{Channel, Draft, Frame, Header, Zones};
use crate::{Error, Input, Real, Spline};

impl<T: Real> Spline<'_, T> {
    /// The spline in the precision `U`, in [`Spline::storage_size`] bytes of storage, and a bound on
    /// the error that this adds within the sites' bounding box, in the values' units.
    ///
    /// The bound assumes that no roundings cancel; the real error is often ten times smaller.
    ///
    /// # Errors
    ///
    /// `storage` is short, or the sites or the values are beyond the range of `U`.
    pub fn convert<'s, U: Real>(&self, storage: &'s mut [u8]) -> Result<(Spline<'s, U>, T), Error> {
        self.convert_into(Arena::new(Input::Storage, storage))
    }

    pub(crate) fn convert_into<'s, U: Real>(
        &self,
        mut storage: Arena<'s>,
    ) -> Result<(Spline<'s, U>, T), Error> {
        let Header { sites, channels, frame: old, kind, token, .. } = self.header;
        storage.require(Spline::<U>::storage_size(sites, kind.dims(), channels)?)?;
        let mut frame = Frame::<U> {
            centre: old.centre.map(T::cast),
            scale: old.scale.map(T::cast),
            unit: old.unit.cast(),
            ..Frame::default()
        };
        let mut draft = Draft::new(
            Header { sites, channels, frame, kind, token, zones: Zones::default() },
            &mut storage,
        )?;

        // The sites move with the centre. A rounded scale moves the queries, by at most `stretch`.
        let (mut shift, mut stretch, parts) = ([T::zero(); AXES], T::zero(), draft.parts());
        for (axis, (new, coordinates)) in
            parts.sites.into_iter().zip(self.axes()).enumerate().take(kind.dims())
        {
            shift[axis] = (frame.centre[axis].cast::<T>() - old.centre[axis]) * old.scale[axis];
            stretch += (frame.scale[axis].cast::<T>() / old.scale[axis] - T::one()).abs()
                * (old.reach(axis) + shift[axis].abs());
            new.iter_mut().zip(coordinates).for_each(|(new, &at)| *new = (at - shift[axis]).cast());
        }
        parts
            .weights
            .iter_mut()
            .zip(self.all_weights())
            .for_each(|(new, weight)| *new = weight.cast());
        if !enclose(&mut frame, &draft.view().axes()) {
            return Err(Error::OutOfRange { input: Input::Sites, index: 0 });
        }
        draft.header.frame = frame;

        // The largest kernel and slope between two points of the box.
        let across = (T::of(4.0) * old.radius_squared()).larger(T::one());
        let (kernel, slope) = match kind {
            Kind::Space => (across.sqrt(), T::one()),
            _ => (
                T::of(0.5) * kind.envelope(across) - T::of(0.3),
                T::of(0.25) * slope_envelope(across) * across,
            ),
        };
        let mut largest = T::zero();
        for (channel, record) in self.records().iter().enumerate() {
            let view = draft.view();
            let mut error = T::zero();
            for (site, &weight) in self.weights(channel).iter().enumerate() {
                let moved = (0..kind.dims()).fold(stretch, |sum, axis| {
                    sum + (view.axes()[axis][site].cast::<T>()
                        - (self.axes()[axis][site] - shift[axis]))
                        .abs()
                });
                error += (view.weights(channel)[site].cast::<T>() - weight).abs() * kernel
                    + weight.abs() * moved * slope;
            }
            let energy_root = record.energy_root
                + T::of(10.0)
                    * if kind.is_conical() { (error * record.weight_sum).sqrt() } else { error };

            let (offset, mut affine) = (record.offset.cast::<U>(), record.affine);
            affine[0] += (record.offset - offset.cast()) / record.gain;
            for axis in 0..AXES {
                affine[0] += affine[1 + axis] * shift[axis];
                let lost = (affine[1 + axis].cast::<U>().cast::<T>() - affine[1 + axis]).abs();
                error += lost * frame.reach(axis).cast() + affine[1 + axis].abs() * stretch;
            }
            error += (affine[0].cast::<U>().cast::<T>() - affine[0]).abs();

            // A constant channel has the least gain of its precision, and nothing for it to multiply.
            let is_flat = record.range == T::zero()
                && record.weight_sum == T::zero()
                && record.affine[1..] == [T::zero(); AXES];
            let mut new = Channel {
                offset,
                gain: record.gain.cast(),
                range: record.range.cast(),
                affine: affine.map(T::cast),
                energy_root: energy_root.cast(),
                ..Channel::default()
            };
            let mut error = error * record.gain;
            if is_flat {
                let value = record.offset + record.gain * record.affine[0];
                new = Channel {
                    offset: value.cast(),
                    gain: U::min_positive_value(),
                    ..Channel::default()
                };
                error = (new.offset.cast::<T>() - value).abs();
            }
            if new.gain != U::power_of_two(new.gain.exponent())
                || !(error.is_finite() && new.offset.is_finite())
            {
                return Err(Error::OutOfRange { input: Input::Values, index: channel });
            }
            (draft.parts().records[channel], largest) = (new, largest.larger(error));
        }
        draft.tally();
        if !draft.data.iter().all(|number| number.is_finite()) {
            return Err(Error::OutOfRange { input: Input::Values, index: 0 });
        }
        draft.choose_zones();
        Ok((draft.finish(), largest))
    }
}
