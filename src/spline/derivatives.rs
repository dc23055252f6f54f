//! Exact derivatives, and the bending energy.

use super::{Form, POINTS, Points, Spline, Value};
use crate::math::Twofold;
use crate::math::derivative::Partial;
use crate::simd::Single;
use crate::{Error, Input, Output, Real, Table};

pub(crate) const SLOPES: [Partial; 3] = [Partial::slope(0), Partial::slope(1), Partial::slope(2)];

const fn curvature(first: usize, second: usize) -> Partial {
    Partial { first, second: Some(second) }
}

const PLANE_CURVATURES: [Partial; 3] = [curvature(0, 0), curvature(0, 1), curvature(1, 1)];
const SPACE_CURVATURES: [Partial; 6] = [
    curvature(0, 0),
    curvature(0, 1),
    curvature(0, 2),
    curvature(1, 1),
    curvature(1, 2),
    curvature(2, 2),
];

impl<T: Real> Spline<'_, T> {
    /// Writes the gradient of each channel at a point, one after another: the Jacobian, row by row.
    ///
    /// The kernel −r has a cone at each site. There the result is the mean of opposite slopes.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval`].
    pub fn gradient(&self, point: &[T], gradients: &mut [T]) -> Result<(), Error> {
        self.gradient_batch(Table::one_row(point), gradients)
    }

    /// [`Spline::gradient`] at every query point. The output has channels × dims channels.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval_batch`].
    pub fn gradient_batch<'q, 'o>(
        &self,
        queries: impl Into<Table<'q, T>>,
        output: impl Into<Output<'o, T>>,
    ) -> Result<(), Error> {
        self.eval_table(&queries.into(), &SLOPES[..self.dims()], output.into())
    }

    /// Writes the second derivatives of each channel at a point: xx, xy, yy in 2-D, and xx, xy, xz,
    /// yy, yz, zz in 3-D.
    ///
    /// They grow without bound towards a site, as ln r or, for the kernel −r, as 1/r.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval`], or the point is a site.
    pub fn hessian(&self, point: &[T], hessians: &mut [T]) -> Result<(), Error> {
        self.hessian_batch(Table::one_row(point), hessians)
    }

    /// [`Spline::hessian`] at every query point. The output has 3 or 6 channels for each of the spline's.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval_batch`], or a query is a site.
    pub fn hessian_batch<'q, 'o>(
        &self,
        queries: impl Into<Table<'q, T>>,
        output: impl Into<Output<'o, T>>,
    ) -> Result<(), Error> {
        let queries = queries.into();
        queries.check(Input::Queries, queries.rows(), self.dims())?;
        if let Some(index) = (0..queries.rows()).find(|&query| self.is_site(&queries, query)) {
            return Err(Error::AtSite { index });
        }
        self.eval_table(
            &queries,
            if self.dims() == 2 { &PLANE_CURVATURES } else { &SPACE_CURVATURES },
            output.into(),
        )
    }

    fn is_site(&self, queries: &Table<T>, query: usize) -> bool {
        let (sites, at) =
            (self.axes(), |axis: usize| self.header.frame.site(axis, queries.at(query, axis)));
        let first = sites[1].partition_point(|&y| y < at(1));
        (first..self.site_count())
            .take_while(|&site| sites[1][site] == at(1))
            .any(|site| (0..self.dims()).all(|axis| sites[axis][site] == at(axis)))
    }

    /// Writes each channel's bending energy: the integral, over all space, of the sum of its squared
    /// second derivatives, in the coordinates after the fit's scaling. Its time grows as the square of
    /// the sites.
    ///
    /// That is 8π·wᵀKw. For r² ln r in 3-D the integral diverges, and the result is 8π·wᵀKw all the same.
    ///
    /// # Errors
    ///
    /// `energies` is short, or one overflows.
    pub fn bending_energy(&self, energies: &mut [T]) -> Result<(), Error> {
        let needed = self.channels();
        let energies = energies
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        let Self { header, .. } = self;
        for (index, (energy, record)) in energies.iter_mut().zip(self.records()).enumerate() {
            let root = self.survey(index).energy.larger(T::zero()).sqrt() * record.gain;
            let root = root
                * if header.kind.is_conical() {
                    header.frame.unit.sqrt()
                } else {
                    header.frame.unit
                };
            *energy = T::of(8.0 * core::f64::consts::PI) * root * root;
            if !energy.is_finite() {
                return Err(Error::OutOfRange { input: Input::Values, index });
            }
        }
        Ok(())
    }

    /// Sums one channel at every site.
    pub(crate) fn survey(&self, channel: usize) -> Survey<T> {
        survey(self, channel)
    }
}

/// What a channel's sums at the sites show.
pub(crate) struct Survey<T> {
    /// wᵀKw.
    pub energy: T,
    pub range: T,
}

fn survey<T: Real<Wide = W>, W: Real>(spline: &Spline<T>, channel: usize) -> Survey<T> {
    let (sites, weights, affine) =
        (spline.axes(), spline.weights(channel), spline.records()[channel].affine);
    let (mut energy, mut low, mut high) =
        (Twofold::new(Single(W::zero())), W::infinity(), W::neg_infinity());
    let at =
        |axis: usize, site: usize| Single(sites[axis].get(site).map_or(W::zero(), |at| at.cast()));
    let mut points = Points::new();
    for first in (0..weights.len()).step_by(POINTS) {
        let count = POINTS.min(weights.len() - first);
        for (point, axis) in (0..count).flat_map(|point| [0, 1, 2].map(|axis| (point, axis))) {
            points.set(point, axis, Twofold::new(at(axis, first + point)));
        }
        spline.sum_channels(
            channel..channel + 1,
            (&mut points, count),
            (Form::Twofold, Value),
            &mut |_, start, [highs, lows]| {
                for (site, (&high_word, &low_word)) in (first + start..).zip(highs.iter().zip(lows))
                {
                    let mut bend = Twofold { high: Single(high_word), low: Single(low_word) };
                    (low, high) = (low.smaller(bend.rounded().0), high.larger(bend.rounded().0));
                    for (term, factor) in
                        affine.iter().zip([Single(W::one()), at(0, site), at(1, site), at(2, site)])
                    {
                        bend = bend.add(Twofold::product(Single(-term.cast::<W>()), factor));
                    }
                    energy = energy.add(bend.times(Single(weights[site].cast())));
                }
            },
        );
    }
    Survey { energy: energy.rounded().0.cast(), range: (high - low).cast() }
}
