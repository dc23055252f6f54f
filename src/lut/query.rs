//! Reading a table at a point. Floats are only converted; the interpolation is in integers.

use super::Lut;
use super::shape::{LIMIT, NODE_BITS, OFFSETS};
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

/// Part of the way between two nodes, rounded down. The fraction has 31 bits.
#[inline(always)]
pub(crate) fn between(from: i32, to: i32, fraction: i32) -> i32 {
    from + ((i64::from((to - from) << 1) * i64::from(fraction)) >> 32) as i32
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
    pub(crate) fn split(&self, axis: usize, coordinate: i32) -> (i32, i32) {
        let shift = u32::from(self.shape.lattice.shifts[axis % 2]);
        (coordinate.wrapping_shr(shift), coordinate.wrapping_shl(31 - shift) & i32::MAX)
    }

    /// Where a channel of a node is, for [`Self::node`].
    #[inline(always)]
    pub(crate) fn address(&self, [column, row]: [i32; 2], channel: usize) -> usize {
        let part = |index: i32, step: usize| (index as usize).wrapping_mul(step);
        let own = self.origin.wrapping_add(channel * usize::from(self.shape.node_bytes));
        own.wrapping_add(part(column, self.steps[0])).wrapping_add(part(row, self.steps[1]))
    }

    /// A node of any width is the top of the word that ends with it. The header comes before the first.
    #[inline(always)]
    fn node(&self, address: usize) -> i32 {
        let word = self
            .bytes
            .get(address..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |&bytes| u32::from_le_bytes(bytes));
        ((word & self.mask) >> (32 - NODE_BITS)) as i32
    }

    /// Part of the way from a node to the one below it.
    #[inline(always)]
    pub(crate) fn down(&self, address: usize, fraction: i32) -> i32 {
        between(self.node(address), self.node(address.wrapping_add(self.steps[1])), fraction)
    }

    /// The same, and then part of the way to the next column.
    #[inline(always)]
    pub(crate) fn across(&self, address: usize, [x, y]: [i32; 2]) -> i32 {
        between(self.down(address, y), self.down(address.wrapping_add(self.steps[0]), y), x)
    }

    /// What is added to each channel's nodes, as values.
    #[inline(always)]
    pub(crate) fn offsets(&self) -> impl Iterator<Item = i32> {
        self.bytes
            .as_chunks()
            .0
            .get(OFFSETS..)
            .unwrap_or_default()
            .iter()
            .map(|&word| i32::from_le_bytes(word))
    }

    /// Rounds away a node's extra bits.
    #[inline(always)]
    pub(crate) fn rounded(&self, node: i32) -> i32 {
        ((node << 1).wrapping_shr(self.shape.extra_bits.into()) + 1) >> 1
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
        [(column, x), (row, y)]: [(i32, i32); 2],
        values: &mut [V],
        convert: impl Fn(i32) -> V,
    ) -> Result<(), Error> {
        let (needed, mut address) =
            (usize::from(self.shape.channels), self.address([column, row], 0));
        let values = values
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        for (value, offset) in values.iter_mut().zip(self.offsets()) {
            *value = convert(offset + self.rounded(self.across(address, [x, y])));
            address += usize::from(self.shape.node_bytes);
        }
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
