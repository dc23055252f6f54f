//! Turning the caller's samples into equations: checked, centred, sorted, and with one equation
//! for each distinct site.

use super::{FitOptions, Samples, geometry};
use crate::error::{check_finite, check_tolerance};
use crate::memory::slices::{entry, part, part_mut, set, split};
use crate::memory::{Arena, Size};
use crate::spline::{Channel, Draft, Header, Zones};
use crate::{Error, Input, Real, Spline, Table};

/// The left side of the equations s(site) + penalty·weight = target, in the spline's own units and
/// order. Coincident points act as one with their summed weight and weighted mean value.
pub(crate) struct Problem<'a, T> {
    /// The caller's points of positive weight, site by site.
    order: &'a [u32],
    /// For each of those, its weight over that of its site's points up to it.
    shares: &'a [T],
    /// Where each site's points start, and where the last one's end.
    starts: &'a [u32],
    /// λ/w for each site.
    pub penalties: &'a [T],
    pub is_smoothed: bool,
}

/// Checks all but the values.
#[inline(never)]
fn check<T: Real>(samples: &Samples<T>, options: &FitOptions<T>) -> Result<(), Error> {
    check_finite(Input::Smoothing, &[options.smoothing])?;
    if options.smoothing < T::zero() {
        return Err(Error::NegativeSmoothing);
    }
    options.tolerance.map_or(Ok(()), check_tolerance)?;
    let [points, dims, _] = samples.shape();
    samples.sites.check(Input::Sites, points, dims)?;
    samples.weights.map_or(Ok(()), |weights| weights.check(Input::Weights, points, 1))?;
    if let Some(index) = (0..points).find(|&point| samples.weight(point) < T::zero()) {
        return Err(Error::NegativeWeight { index });
    }
    enough(samples.active().count(), dims + 1)
}

pub(super) fn enough(found: usize, needed: usize) -> Result<(), Error> {
    if found < needed { Err(Error::TooFewPoints { found, needed }) } else { Ok(()) }
}

impl<'a, T: Real> Problem<'a, T> {
    /// Adds what [`Problem::new`] takes from the arena, and room for the targets.
    pub const fn size(size: Size, points: usize, dims: usize, channels: usize) -> Size {
        size.and::<u32>(2 * points + 1)
            .and::<T>(points * dims)
            .and::<T>(Spline::<T>::storage_len(points, dims, channels))
            .and::<T>(points.saturating_mul(channels))
    }

    /// The equations for samples of an allowed shape, and a spline on their sites with all else zero.
    /// `penalty` replaces that of the heaviest point.
    #[inline(never)]
    pub fn new(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        penalty: Option<T>,
        arena: &mut Arena<'a>,
    ) -> Result<(Self, Draft<'a, T>), Error> {
        let [points, dims, channels] = samples.shape();
        let (token, kind) = (options.backend.token()?, options.kernel.kind(dims)?);
        check(samples, options)?;
        let frame = geometry::frame(samples, &options.scaling)?;

        let active = samples.active().count();
        let (order, starts) = split(arena.take::<u32>(2 * active + 1)?, active);
        let places = arena.take::<T>(points * dims)?;
        for (slot, point) in order.iter_mut().zip(samples.active()) {
            *slot = point as u32;
            for (axis, place) in part_mut(places, point * dims, dims).iter_mut().enumerate() {
                *place = frame.site(axis, samples.sites.at(point, axis));
            }
        }
        let place = |point: u32| part(places, point as usize * dims, dims);
        // By y, then x, then z, then index.
        crate::sort::sort(order, &|a, b| {
            let (p, q) = (place(a), place(b));
            [1, 0, dims - 1]
                .into_iter()
                .map(|axis| (entry(p, axis), entry(q, axis)))
                .find(|(p, q)| p != q)
                .map_or(a < b, |(p, q)| p < q)
        });
        let (mut sites, mut last) = (0, &[][..]);
        for (end, &point) in (1..).zip(&*order) {
            sites += usize::from(place(point) != last);
            set(starts, sites, end);
            last = place(point);
        }
        enough(sites, dims + 1)?;

        let mut draft = Draft::new(
            Header { sites, channels, frame, kind, token, zones: Zones::default() },
            arena,
        )?;
        for (axis, coordinates) in draft.parts().sites.into_iter().enumerate() {
            coordinates
                .iter_mut()
                .zip(starts.iter().map_while(|&start| order.get(start as usize)))
                .for_each(|(at, &point)| *at = entry(place(point), axis));
        }
        geometry::check_spread(draft.view())?;

        // Past these limits the spline is, to rounding, the affine least-squares fit, or ignores
        // the point.
        let (stiff, heaviest) = ((T::epsilon() * T::epsilon()).recip(), samples.heaviest());
        let least_penalty = penalty
            .unwrap_or((kind.scaled(options.smoothing, frame.unit) / heaviest).smaller(stiff));
        let (shares, penalties) = split(part_mut(places, 0, active + sites), active);
        for (penalty, ends) in penalties.iter_mut().zip(starts.windows(2)) {
            let (mut total, start, count) =
                (T::zero(), ends[0] as usize, (ends[1] - ends[0]) as usize);
            for (share, &point) in
                part_mut(shares, start, count).iter_mut().zip(part(order, start, count))
            {
                let weight =
                    (samples.weight(point as usize) / heaviest).larger(T::min_positive_value());
                total += weight;
                *share = weight / total;
            }
            *penalty = (least_penalty / total).smaller(stiff * stiff);
        }
        let is_smoothed = options.smoothing > T::zero() || penalty.is_some();
        Ok((Self { order, shares, starts, penalties, is_smoothed }, draft))
    }

    /// The first of the caller's points at a site.
    pub fn point(&self, site: usize) -> usize {
        self.group(site).next().map_or(0, |(point, _)| point)
    }

    /// The caller's points at a site, with their shares.
    pub fn group(
        &self,
        site: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, T)> + ExactSizeIterator {
        let [start, end] = part(self.starts, site, 2).first_chunk().map_or([0; 2], |ends| *ends);
        let (start, count) = (start as usize, (end - start) as usize);
        part(self.order, start, count)
            .iter()
            .zip(part(self.shares, start, count))
            .map(|(&point, &share)| (point as usize, share))
    }

    /// The number of points of positive weight.
    pub fn active(&self) -> usize {
        self.order.len()
    }

    /// Writes the targets, channel by channel, for a table with a row for each of `points`. Gives the
    /// draft their records and weights of zero.
    #[inline(never)]
    pub fn set_values(
        &self,
        values: &Table<T>,
        points: usize,
        draft: &mut Draft<T>,
        targets: &mut [T],
    ) -> Result<(), Error> {
        values.check(Input::Values, points, draft.header.channels)?;
        let parts = draft.parts();
        parts.weights.fill(T::zero());
        let sites = self.penalties.len();
        for (channel, record) in parts.records.iter_mut().enumerate() {
            let targets = part_mut(targets, channel * sites, sites);
            *record = centred(crate::real::bounds(
                self.order.iter().map(|&point| values.at(point as usize, channel)),
            ));
            for (site, target) in targets.iter_mut().enumerate() {
                let first = self.point(site);
                *target = T::zero();
                for (point, share) in self.group(site) {
                    let change =
                        (values.at(point, channel) - record.offset) / record.gain - *target;
                    let agrees =
                        point == first || change.abs() <= T::of(4.0) * T::epsilon() * record.range;
                    if !agrees && !self.is_smoothed {
                        return Err(Error::ConflictingPoints { first, second: point });
                    }
                    *target += change * share;
                }
            }
        }
        Ok(())
    }
}

/// The record of a channel whose values lie between two bounds.
fn centred<T: Real>((low, high): (T, T)) -> Channel<T> {
    let half = high * T::of(0.5) - low * T::of(0.5);
    let gain = T::power_of_two(half.exponent());
    let offset = geometry::exact_centre(low, high);
    Channel {
        offset,
        gain,
        range: (high - offset) / gain - (low - offset) / gain,
        ..Channel::default()
    }
}
