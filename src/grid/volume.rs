//! The rows of a 3-D lattice, by the direct sum.

use core::ops::Range;

use super::lattice::{Axis, check_axes};
use crate::spline::{Points, Value, evaluate};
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
        let [x, y, z] = [0, 1, 2].map(|axis| {
            Axis::<T::Wide>::new(
                &self.header.frame,
                axis,
                volume.size[axis],
                volume.origin[axis],
                volume.step[axis],
            )
        });
        for (index, row) in rows.enumerate() {
            let (j, k) = ((row % volume.size[1]) as i32, (row / volume.size[1]) as i32);
            let (y, z) = (y.exactly_at(j), z.exactly_at(k));
            let place = |points: &mut Points<T::Wide>, first: usize, count: usize| {
                for point in 0..count {
                    for (axis, at) in
                        [x.exactly_at((first + point) as i32), y, z].into_iter().enumerate()
                    {
                        points.set(point, axis, at);
                    }
                }
            };
            evaluate(
                self,
                volume.size[0],
                &place,
                (0..self.channels(), &[Value]),
                (&mut sink, index),
            )
            .map_err(|_| Error::OutOfRange { input: Input::Grid, index: 0 })?;
        }
        Ok(())
    }
}
