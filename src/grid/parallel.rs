//! Filling a grid on rayon's threads.

use alloc::vec::Vec;

use rayon::prelude::*;

use crate::memory::zeroed;
use crate::{Error, Output, Plan, Real};

/// The rows for each thread of the current pool. A band first fills its rings, so a short one would
/// spend its time on that.
pub(crate) fn band_height(height: usize) -> usize {
    height.div_ceil(rayon::current_num_threads()).max(64)
}

impl<T: Real> Plan<'_, T> {
    /// Writes the same bits as [`Plan::fill`], with a band of rows on each thread of the current
    /// rayon pool. It allocates their workspaces.
    ///
    /// # Errors
    ///
    /// The output is short or its strides overlap, or memory runs out.
    pub fn fill_parallel<'o>(&self, output: impl Into<Output<'o, T>>) -> Result<(), Error> {
        let height = self.grid().height;
        let mut rest = output.into().sink(height, self.grid().width, self.channels())?;
        let band = band_height(height);
        let mut bands = Vec::new();
        for first in (0..height).step_by(band) {
            let sink;
            (sink, rest) = rest.split_at(band);
            bands.push((first..height.min(first + band), sink, zeroed(self.workspace_size())?));
        }
        bands.into_par_iter().try_for_each(|(rows, mut sink, mut workspace)| {
            self.cursor(rows.clone(), &mut workspace)?.write(rows.len(), &mut sink)
        })
    }
}
