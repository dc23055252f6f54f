//! Warping on rayon's threads.

use alloc::vec::Vec;

use rayon::prelude::*;

use crate::grid::band_height;
use crate::memory::zeroed;
use crate::{Error, Image, ImageMut, Input, Real, Warp};

impl<T: Real> Warp<'_, T> {
    /// Writes the same bytes as [`Warp::apply`], with a band of rows on each thread of the current
    /// rayon pool. It allocates their workspaces.
    ///
    /// # Errors
    ///
    /// As for [`Warp::apply`], or memory runs out.
    pub fn apply_parallel(&self, source: &Image, output: &mut ImageMut) -> Result<(), Error> {
        let height = self.output_size()[1];
        output.frame.require_height(Input::Output, height)?;
        let (rows, mut bands) = (band_height(height).next_multiple_of(2), Vec::new());
        for (first, band) in (0..height).step_by(rows).zip(output.bands(rows)) {
            let band = band?;
            bands.push((first..first + band.size()[1], band, zeroed(self.workspace_size())?));
        }
        bands.into_par_iter().try_for_each(|(rows, mut band, mut workspace)| {
            self.cursor(rows, &mut workspace)?.next_rows(source, &mut band).map(|_| ())
        })
    }
}
