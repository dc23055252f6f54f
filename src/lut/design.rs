//! Choosing a table's cells and integers, and filling it.
//!
//! The search starts from one cell, and each step halves the side that causes more of the error. The steps do not
//! depend on the tolerance, so a tolerance that an error calls reachable is then reached.

use super::nodes::Nodes;
use super::query::floor;
use super::shape::{
    LIMIT, Lattice, MAGIC, MOST_BITS, NODE_BITS, OFFSETS, PLACE_BITS, SPAN_BITS, Shape,
};
use super::survey::{GROUP, Survey, Surveyor, Values, is_exact, survey};
use super::{LUT_VERSION, Lut};
use crate::error::{check_finite, check_tolerance};
use crate::model::envelope::{put_words, seal};
use crate::real::{Sealed, exceeds};
use crate::{Error, Input, Real, Spline};

/// The most nodes that [`Lut::make`] gives a table.
pub const MAX_LUT_NODES: usize = 4_194_304;

/// The settings of [`Lut::make`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LutOptions {
    /// The width and the height of a cell in the spline's units, which must be powers of two, such as 16 or ¼.
    pub cell: Option<[f32; 2]>,
    /// The bits after the binary point of the coordinates and of the values of [`Lut::query_fixed`], from −90 to 90.
    /// By default both are 16. They are fewer where the numbers reach 16,000, and more for a rectangle under 1
    /// across or a tolerance under 0.001.
    pub fraction_bits: Option<[i32; 2]>,
}

impl LutOptions {
    /// Sets [`cell`](Self::cell).
    #[must_use]
    pub const fn with_cell(self, cell: [f32; 2]) -> Self {
        Self { cell: Some(cell), ..self }
    }

    /// Sets [`fraction_bits`](Self::fraction_bits).
    #[must_use]
    pub const fn with_fraction_bits(self, point_bits: i32, value_bits: i32) -> Self {
        Self { fraction_bits: Some([point_bits, value_bits]), ..self }
    }
}

/// The fraction bits for numbers up to some magnitude: those that are asked for, or else the nearest to 16 that
/// fit and give a step under `finest`.
#[inline(never)]
fn fraction_bits<T: Real>(asked: Option<i32>, largest: T, finest: T) -> Option<i8> {
    let fitting = 29 - (largest * T::of(1.01)).exponent();
    let bits =
        asked.unwrap_or((-finest.exponent()).clamp(PLACE_BITS.into(), MOST_BITS).min(fitting));
    ((-MOST_BITS..=MOST_BITS.min(fitting)).contains(&bits)).then_some(bits as i8)
}

/// The first lattice of a search, or the one that the options fix.
fn first_lattice<T: Real>(
    [low, high]: [[T; 2]; 2],
    options: &LutOptions,
) -> Result<Lattice, Error> {
    check_finite(Input::Rectangle, &[low[0], low[1], high[0], high[1]])?;
    let (least, largest) = (
        (high[0] - low[0]).smaller(high[1] - low[1]),
        high[0].larger(high[1]).larger(-low[0].smaller(low[1])),
    );
    if least <= T::zero() {
        return Err(Error::Invalid { input: Input::Rectangle });
    }
    let point_bits =
        fraction_bits(options.fraction_bits.map(|bits| bits[0]), largest, least / T::of(65_536.0))
            .ok_or(Error::OutOfRange { input: Input::Rectangle, index: 0 })?;
    let (scale, mut lattice) = (
        T::power_of_two(point_bits.into()),
        Lattice { low: [0; 2], high: [0; 2], shifts: [0; 2], point_bits },
    );
    for axis in 0..2 {
        (lattice.low[axis], lattice.high[axis]) =
            (floor(low[axis] * scale).max(1 - LIMIT), -floor(-high[axis] * scale).max(1 - LIMIT));
        let shift = match options.cell.map(|cell| cell[axis]) {
            Some(side) if side == f32::power_of_two(side.exponent()) => {
                side.exponent() + i32::from(point_bits)
            }
            Some(_) => -1,
            None => 30.min(32 - (lattice.high[axis] - lattice.low[axis]).leading_zeros() as i32),
        };
        lattice.shifts[axis] = u8::try_from(shift)
            .ok()
            .filter(|&shift| shift <= 30)
            .ok_or(Error::Invalid { input: Input::Lut })?;
    }
    if lattice.count() > MAX_LUT_NODES {
        return Err(Error::SizeOverflow { input: Input::Lut, limit: MAX_LUT_NODES });
    }
    if is_exact::<T>(&lattice) {
        Ok(lattice)
    } else {
        Err(Error::OutOfRange { input: Input::Rectangle, index: 0 })
    }
}

/// A lattice that has been surveyed.
struct Candidate<'a, T> {
    lattice: Lattice,
    survey: Survey<T>,
    channels: usize,
    options: &'a LutOptions,
}

impl<T: Real> Candidate<'_, T> {
    /// The table with nodes of some width, and its bound. The tolerance only sets the default format of the values.
    #[inline(never)]
    fn shape(&self, node_bytes: u8, tolerance: T) -> Option<Shape> {
        let Survey { error, largest, range, .. } = self.survey;
        let value_bits = fraction_bits(
            self.options.fraction_bits.map(|bits| bits[1]),
            largest.larger(range),
            tolerance / T::of(64.0),
        )?;
        let unit = T::power_of_two(-i32::from(value_bits));
        // An offset is up to one unit under the least node, a node has half a unit more, and it may be rounded up.
        let extra_bits =
            (29 - ((range / unit + T::of(1.5)) * T::of(1.005)).exponent()).clamp(0, 29);
        let fine = unit * T::power_of_two(-extra_bits);
        let mut shape = Shape {
            lattice: self.lattice,
            channels: self.channels as u16,
            node_bytes,
            value_bits,
            extra_bits: extra_bits as u8,
            suits_f32: false,
            error_bound: 0.0,
        };

        // The nodes are rounded, the two interpolations truncate, and the result is rounded. A fraction of 31 bits adds
        // half a unit on each axis. A warp also truncates each of its steps.
        let step = fine * T::power_of_two(dropped_bits(node_bytes) as i32);
        let mut bound = error + T::of(0.5) * (step + unit) + T::of(3.0) * fine;
        if shape.can_warp() {
            let pixels = i32::from(self.lattice.shifts[0]) - i32::from(self.lattice.point_bits);
            bound += unit * T::power_of_two(pixels.clamp(0, SPAN_BITS));
        }
        let narrowing = T::of(f32::UNIT.into()) * (largest + bound);
        shape.suits_f32 = T::PRECISION == f32::PRECISION || T::of(16.0) * narrowing <= bound;
        bound += if shape.suits_f32 { narrowing } else { T::zero() };
        shape.error_bound = (bound * T::of(1.000_01)).cast::<f32>();
        shape.error_bound.is_finite().then_some(shape)
    }

    /// A tolerance that nodes of some width will meet. A larger tolerance may give the values fewer bits.
    fn reachable(&self, node_bytes: u8) -> T {
        let mut tolerance = T::zero();
        while let bound = self
            .shape(node_bytes, tolerance)
            .map_or(T::infinity(), |shape| shape.error_bound.cast())
            && bound > tolerance
        {
            tolerance = bound;
        }
        tolerance
    }
}

/// The low bits of a node that a width has no room for.
fn dropped_bits(node_bytes: u8) -> u32 {
    NODE_BITS.saturating_sub(8 * u32::from(node_bytes))
}

/// A table that has been chosen.
pub(crate) struct Design(Shape);

impl Design {
    /// See [`Lut::make`]. The buffer has `capacity` bytes.
    #[inline(never)]
    pub fn choose<T: Real>(
        spline: &Spline<T>,
        rectangle: [[T; 2]; 2],
        mut tolerance: T,
        options: &LutOptions,
        capacity: usize,
    ) -> Result<Self, Error> {
        spline.require_dims(2)?;
        check_tolerance(tolerance)?;
        let mut lattice = first_lattice(rectangle, options)?;
        // The least size that meets the tolerance, and the least bounds of any table and of one that fits.
        let (mut needed, mut best, mut reachable) = (usize::MAX, T::infinity(), T::infinity());
        loop {
            let survey = survey(spline, &lattice)?;
            let (candidate, mut may_fit) =
                (Candidate { lattice, survey, channels: spline.channels(), options }, false);
            if options.cell.is_some() && tolerance == T::zero() {
                tolerance = (T::of(1.125) * survey.error + survey.range / T::of(16_384.0))
                    .larger(candidate.reachable(4));
            }
            for node_bytes in [1, 2, 4] {
                let Some(shape) = candidate.shape(node_bytes, tolerance) else { continue };
                let (fits, is_met) =
                    (shape.bytes() <= capacity, shape.error_bound.cast::<T>() <= tolerance);
                if fits && is_met {
                    return Ok(Self(shape));
                }
                let own = candidate.reachable(node_bytes);
                (best, may_fit) = (best.smaller(own), may_fit || fits);
                (needed, reachable) = (
                    if is_met { needed.min(shape.bytes()) } else { needed },
                    if fits { reachable.smaller(own) } else { reachable },
                );
            }

            // The error falls about as the nodes grow. Past the buffer, only a size that may exist is looked for.
            let (nodes, excess) = (
                T::of_count(lattice.count()),
                survey.error / (tolerance - survey.rounding).larger(T::zero()),
            );
            let is_hopeless =
                lattice.count() > 1024 && exceeds(nodes * excess, T::of_count(4 * MAX_LUT_NODES));
            let is_spent = survey.error < T::of(1.05) * survey.rounding
                || is_hopeless && (!may_fit || best.is_infinite());
            let axis = usize::from(
                lattice.shifts[0] == 0
                    || lattice.shifts[1] > 0 && survey.by_axis[1] >= survey.by_axis[0],
            );
            if options.cell.is_some()
                || lattice.shifts[axis] == 0
                || is_spent
                || needed < usize::MAX && !may_fit
            {
                break;
            }
            lattice.shifts[axis] -= 1;
            if lattice.count() > MAX_LUT_NODES || !is_exact::<T>(&lattice) {
                break;
            }
        }
        Err(match needed {
            usize::MAX if best.is_infinite() => {
                Error::OutOfRange { input: Input::Values, index: 0 }
            }
            usize::MAX => Error::ToleranceUnreachable { reachable: best.reported() },
            _ => Error::LutTooLarge { needed, reachable: reachable.reported() },
        })
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// Fills the table at the start of a buffer.
    #[inline(never)]
    pub fn write<'a, T: Real>(
        &self,
        spline: &Spline<T>,
        buffer: &'a mut [u8],
    ) -> Result<Lut<'a>, Error> {
        let (Self(shape), needed) = (self, self.bytes());
        let stored = buffer
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        stored.fill(0);
        shape.write(stored);
        let (width, dropped, scale) = (
            usize::from(shape.node_bytes),
            dropped_bits(shape.node_bytes),
            T::power_of_two(shape.value_bits.into()),
        );
        let mut surveyor = Surveyor { spline, lattice: &shape.lattice, channel: 0 };
        while surveyor.channel < spline.channels() {
            let (count, mut offsets) =
                (GROUP.min(spline.channels() - surveyor.channel), [LIMIT - 1; GROUP]);
            each_node(&surveyor, &mut |_, values| {
                offsets
                    .iter_mut()
                    .zip(values)
                    .for_each(|(offset, value)| *offset = floor(value * scale).min(*offset));
            })?;
            put_words(
                stored,
                OFFSETS + surveyor.channel,
                offsets.map(|offset| offset as u32).get(..count).unwrap_or_default(),
            );
            each_node(&surveyor, &mut |node, values| {
                let start =
                    shape.head_bytes() + (node * spline.channels() + surveyor.channel) * width;
                let mut bytes = stored.iter_mut().skip(start);
                for (value, offset) in values.into_iter().zip(offsets).take(count) {
                    let steps = (value * scale - T::of_int(offset) + T::of(0.5))
                        * T::power_of_two(i32::from(shape.extra_bits) - dropped as i32);
                    let whole =
                        (steps + T::of(0.5)).int().clamp(0, (1 << (NODE_BITS - dropped)) - 1)
                            as u32;
                    let word = (whole << (dropped + 32 - NODE_BITS)).to_le_bytes();
                    word.into_iter()
                        .skip(4 - width)
                        .zip(&mut bytes)
                        .for_each(|(byte, target)| *target = byte);
                }
            })?;
            surveyor.channel += GROUP;
        }
        seal(stored, MAGIC, LUT_VERSION);
        Ok(Lut { nodes: Nodes::new(stored, shape), shape: *shape })
    }
}

/// Gives `each` the index and the values of every node.
#[inline(never)]
fn each_node<T: Real>(
    surveyor: &Surveyor<T>,
    each: &mut dyn FnMut(usize, Values<T>),
) -> Result<(), Error> {
    let (lattice, mut index, mut values) = (surveyor.lattice, 0, [[T::zero(); GROUP]]);
    for row in lattice.first(1)..lattice.last(1) + 1 {
        for column in lattice.first(0)..lattice.last(0) + 1 {
            surveyor.spline.eval_some(
                &[surveyor.point([T::of_int(column), T::of_int(row)])],
                surveyor.channel,
                &mut values,
            )?;
            each(index, values[0]);
            index += 1;
        }
    }
    Ok(())
}
