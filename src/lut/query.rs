//! Reading a table at a point. Floats are only converted; the interpolation is in integers.

use super::Lut;
use super::nodes::Part;
use super::shape::LIMIT;
use crate::real::Sealed;
use crate::{Error, Input, Real};

/// What a query does with a point outside the table's rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outside {
    /// It gives [`Error::OutsideCells`].
    #[default]
    Refuse,
    /// It takes the nearest point of the rectangle.
    Clamp,
}

/// The greatest whole number that is not above a number within the range of `i32`.
#[inline(always)]
pub(super) fn floor<T: Real>(number: T) -> i32 {
    let whole = number.int();
    whole.saturating_sub(i32::from(T::of_int(whole) > number))
}

impl Lut<'_> {
    /// The index of the cell that a coordinate is in, and the fraction of it before the coordinate.
    #[inline(always)]
    pub(crate) fn split(&self, axis: usize, coordinate: i32) -> Part {
        let shift = u32::from(self.shape.lattice.shifts[axis % 2]);
        (coordinate.wrapping_shr(shift), coordinate.wrapping_shl(31 - shift) & i32::MAX)
    }

    /// A coordinate within the rectangle.
    #[inline(always)]
    fn held(&self, axis: usize, coordinate: i32, outside: Outside) -> Result<i32, Error> {
        let (low, high) = (self.shape.lattice.low[axis], self.shape.lattice.high[axis]);
        match outside {
            _ if coordinate.wrapping_sub(low) as u32 <= (high - low) as u32 => Ok(coordinate),
            Outside::Clamp => Ok(if coordinate < low { low } else { high }),
            Outside::Refuse => Err(Error::OutsideCells { axis }),
        }
    }

    /// Gives each of `values` its channel at the fractions of a cell.
    #[inline(always)]
    fn interpolate<V>(
        &self,
        cell: [Part; 2],
        values: &mut [V],
        convert: impl Fn(i32) -> V,
    ) -> Result<(), Error> {
        let needed = usize::from(self.shape.channels);
        let values = values
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        self.nodes.values(cell, values, convert);
        Ok(())
    }

    /// Writes the value of each channel at a point to the start of `values`, with integer arithmetic alone. The
    /// coordinates are multiplied by 2^[`point_bits`](super::LutInfo::point_bits), and the values by
    /// 2^[`value_bits`](super::LutInfo::value_bits).
    ///
    /// # Errors
    ///
    /// `values` is short, or the point is outside and that is to be refused.
    #[inline]
    pub fn query_fixed(
        &self,
        point: [i32; 2],
        outside: Outside,
        values: &mut [i32],
    ) -> Result<(), Error> {
        self.query_fixed_as(point, outside, values, |value| value)
    }

    #[inline(always)]
    pub(crate) fn query_fixed_as<V>(
        &self,
        [x, y]: [i32; 2],
        outside: Outside,
        values: &mut [V],
        convert: impl Fn(i32) -> V,
    ) -> Result<(), Error> {
        let cell =
            [self.split(0, self.held(0, x, outside)?), self.split(1, self.held(1, y, outside)?)];
        self.interpolate(cell, values, convert)
    }

    /// The same in the spline's own units.
    ///
    /// # Errors
    ///
    /// As for [`Lut::query_fixed`], or a coordinate is not finite. `f32` is refused if the table was made in `f64`
    /// and rounding to `f32` could break its bound.
    pub fn query<T: Real>(
        &self,
        point: [T; 2],
        outside: Outside,
        values: &mut [T],
    ) -> Result<(), Error> {
        self.query_as(point, outside, values, |value| value)
    }

    #[inline(always)]
    pub(crate) fn query_as<T: Real, V>(
        &self,
        point: [T; 2],
        outside: Outside,
        values: &mut [V],
        convert: impl Fn(T) -> V,
    ) -> Result<(), Error> {
        let (lattice, unit) =
            (&self.shape.lattice, T::power_of_two(-i32::from(self.shape.value_bits)));
        if T::PRECISION == f32::PRECISION && !self.shape.suits_f32 {
            return Err(Error::ModelPrecision { bits: 64 });
        }
        let mut cell = [(0, 0); 2];
        for (axis, (cell, coordinate)) in cell.iter_mut().zip(point).enumerate() {
            if !coordinate.is_finite() {
                return Err(Error::NotFinite { input: Input::Queries, index: 0 });
            }
            let far = T::of_int(LIMIT + 256);
            let scaled =
                (coordinate * T::power_of_two(lattice.point_bits.into())).larger(-far).smaller(far);
            // What lies between two fixed-point coordinates goes into the low bits of the fraction.
            let whole = floor(scaled);
            let (rest, is_last) = (scaled - T::of_int(whole), whole == lattice.high[axis % 2]);
            let held =
                self.held(axis % 2, whole + i32::from(is_last && rest > T::zero()), outside)?;
            let bits = 31 - i32::from(lattice.shifts[axis % 2]);
            let rest =
                if held == whole && !is_last { (rest * T::power_of_two(bits)).int() } else { 0 };
            *cell = self.split(axis, held);
            cell.1 = cell.1.saturating_add(rest);
        }
        self.interpolate(cell, values, |value| convert(T::of_int(value) * unit))
    }
}
