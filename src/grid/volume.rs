//! The rows of a 3-D lattice, by the direct sum.

use core::ops::Range;

use super::lattice::{Axis, check_axes};
use crate::math::Twofold;
use crate::memory::Sink;
use crate::real::Sealed;
use crate::simd::{Isa, MAX_LANES, dispatch, wide_lanes};
use crate::spline::{Value, evaluate};
use crate::{Error, Input, Output, Real, Spline};

/// The points `origin + [i · step[0], j · step[1], k · step[2]]`, taken exactly, without rounding.
///
/// Its rows run along x. Row `k · size[1] + j` is the one at j and k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Volume<T> {
    /// The nodes on each axis, at least 1.
    pub size: [usize; 3],
    /// The first node.
    pub origin: [T; 3],
    /// Of either sign. A step may be zero only on an axis with one node.
    pub step: [T; 3],
}

impl<T: Real> Volume<T> {
    /// The number of rows, saturating.
    pub fn rows(&self) -> usize {
        self.size[1].saturating_mul(self.size[2])
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_axes(&self.size, &self.origin, &self.step)?;
        if self.rows() == usize::MAX {
            return Err(Error::SizeOverflow { input: Input::Grid, limit: usize::MAX - 1 });
        }
        Ok(())
    }
}

impl<T: Real> Spline<'_, T> {
    /// Writes some rows of a volume, as exactly as [`Spline::eval`] would. It needs no workspace, and
    /// any rows can be made alone, so threads can each take some.
    ///
    /// # Errors
    ///
    /// The spline is not 3-D, the volume or the rows are unusable, the output is short, or a value
    /// overflows. Only that leaves results written.
    pub fn eval_volume<'o>(
        &self,
        volume: &Volume<T>,
        rows: Range<usize>,
        output: impl Into<Output<'o, T>>,
    ) -> Result<(), Error> {
        self.require_dims(3)?;
        volume.check()?;
        if rows.start > rows.end || rows.end > volume.rows() {
            return Err(Error::Invalid { input: Input::Rows });
        }
        let mut sink = output.into().sink(rows.len(), volume.size[0], self.channels())?;
        dispatch!(self.header.token, isa => write_rows(isa, self, volume, rows, &mut sink))
    }
}

fn write_rows<I: Isa, T: Real>(
    isa: I,
    spline: &Spline<T>,
    volume: &Volume<T>,
    rows: Range<usize>,
    sink: &mut Sink<T>,
) -> Result<(), Error> {
    let [x, y, z] = [0, 1, 2].map(|axis| {
        Axis::<T::Wide>::new(
            &spline.header.frame,
            axis,
            volume.size[axis],
            volume.origin[axis],
            volume.step[axis],
        )
    });
    for (index, row) in rows.enumerate() {
        let (j, k) = ((row % volume.size[1]) as i32, (row / volume.size[1]) as i32);
        let (y, z) = (y.exactly_at(j), z.exactly_at(k));
        let place_of = {
            #[inline(always)]
            |first: usize, last: usize| {
                let (isa, mut words) = (isa.bundled(), [[Sealed::of(0.0); MAX_LANES]; 2]);
                let [highs, lows] = &mut words;
                for (lane, (high, low)) in
                    highs.iter_mut().zip(lows).take(wide_lanes::<I, T>()).enumerate()
                {
                    let at = x.exactly_at(last.min(first + lane) as i32);
                    (*high, *low) = (at.high.0, at.low.0);
                }
                [
                    Twofold { high: isa.load(&words[0]), low: isa.load(&words[1]) },
                    Twofold { high: isa.splat(y.high.0), low: isa.splat(y.low.0) },
                    Twofold { high: isa.splat(z.high.0), low: isa.splat(z.low.0) },
                ]
            }
        };
        evaluate(isa, spline, volume.size[0], place_of, &[Value], (sink, index))
            .map_err(|_| Error::OutOfRange { input: Input::Grid, index: 0 })?;
    }
    Ok(())
}
