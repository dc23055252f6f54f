//! Leave-one-out residuals from the factorisation, after Rippa, "An algorithm for selecting a good
//! value for the parameter c in radial basis function interpolation".
//!
//! With G the block of the system's inverse that gives the weights, the spline fitted without site i
//! misses it by wᵢ/Gᵢᵢ.

use super::Fitter;
use crate::linalg::{PANEL, padded};
use crate::memory::Sink;
use crate::{Error, Real, Table};

impl<T: Real> Fitter<'_, T> {
    /// The draft must hold the fit of `values`.
    pub(super) fn write_residuals(
        &mut self,
        values: &Table<T>,
        sink: &mut Sink<T>,
    ) -> Result<(), Error> {
        let (spline, problem) = (self.draft.view(), &self.problem);
        let (sites, mut scratch) = (spline.site_count(), self.scratch.reborrow());
        if problem.active() < values.rows() {
            // A point of weight 0 is left out already. The others are overwritten below.
            let fitted = scratch.take(spline.channels())?;
            for point in 0..values.rows() {
                let place = [0, 1, 2].map(|axis| self.sites.get(point, axis).unwrap_or_default());
                if spline.eval(&place[..spline.dims()], fitted).is_err() {
                    fitted.fill(T::nan());
                }
                (0..).zip(&*fitted).for_each(|(channel, &fit)| {
                    sink.write(0, channel, point, &[values.at(point, channel) - fit])
                });
            }
        }

        let work = scratch.take((PANEL + 1) * padded(sites))?;
        for first in (0..sites).step_by(PANEL) {
            let diagonal = self.system.inverse_diagonal(
                spline.header.token,
                first..sites.min(first + PANEL),
                work,
            );
            for (site, inverse) in (first..sites).zip(diagonal) {
                let (penalty, is_alone, mut rest) =
                    (problem.penalties[site], problem.group(site).len() == 1, T::one());
                for (point, share) in problem.group(site).rev() {
                    let fraction = rest * share;
                    rest -= fraction;
                    for (channel, record) in spline.records().iter().enumerate() {
                        let weight = spline.weights(channel)[site];
                        let residual = if is_alone {
                            weight / inverse
                        } else if problem.is_smoothed {
                            // The ordinary residual over one less the point's leverage.
                            let own = (values.at(point, channel) - record.offset) / record.gain;
                            (own - self.targets[channel * sites + site] + penalty * weight)
                                / (T::one() - fraction + fraction * penalty * inverse)
                        } else {
                            T::zero()
                        };
                        sink.write(0, channel, point, &[residual * record.gain]);
                    }
                }
            }
        }
        Ok(())
    }
}
