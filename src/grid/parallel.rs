//! Filling a grid on rayon's threads.

use alloc::vec::Vec;

use rayon::prelude::*;

use crate::memory::zeroed;
use crate::{Error, Output, Plan, Real};

/// A band first fills its rings, so shorter ones would spend their time on that.
const LEAST_BAND: usize = 64;

impl<T: Real> Plan<'_, T> {
    /// Writes the same bits as [`Plan::fill`], with a band of rows on each thread of the current
    /// rayon pool. It allocates their workspaces.
    ///
    /// # Errors
    ///
    /// The output is short or its strides overlap, or memory runs out.
    pub fn fill_parallel<'o>(&self, output: impl Into<Output<'o, T>>) -> Result<(), Error> {
        let height = self.grid.height;
        let mut rest = output.into().sink(height, self.grid.width, self.spline.channels())?;
        let band = height.div_ceil(rayon::current_num_threads()).max(LEAST_BAND);
        let mut bands = Vec::new();
        for first in (0..height).step_by(band) {
            let sink;
            (sink, rest) = rest.split_at(band);
            bands.push((first..height.min(first + band), sink, zeroed(self.workspace_size())?));
        }
        bands.into_par_iter().try_for_each(|(rows, mut sink, mut workspace)| {
            self.cursor(rows.clone(), &mut workspace)?.write(rows.len(), &mut sink);
            Ok(())
        })
    }
}
