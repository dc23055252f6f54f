//! Turning the caller's samples into equations: checked, centred, sorted, and with one equation
//! for each distinct site.

use super::{FitOptions, Samples, geometry};
use crate::error::{check_finite, check_tolerance};
use crate::linalg::AFFINE;
use crate::memory::{Arena, Size};
use crate::simd::Token;
use crate::spline::{Channel, DIMS, Draft, Header, Zones};
use crate::{Error, Input, Real, Spline};

/// The equations s(site) + penalty·weight = target, in the spline's own units and order.
pub(super) struct Problem<'a, T> {
    /// For each site, the first of the caller's points that lies there.
    pub points: &'a [u32],
    /// λ/w for each site.
    pub penalties: &'a [T],
    /// Channel by channel.
    pub targets: &'a [T],
}

#[inline(never)]
pub(super) fn check<T: Real>(samples: &Samples<T>, options: &FitOptions<T>) -> Result<(), Error> {
    check_finite(Input::Smoothing, &[options.smoothing])?;
    if options.smoothing < T::zero() {
        return Err(Error::NegativeSmoothing);
    }
    options.tolerance.map_or(Ok(()), check_tolerance)?;
    let points = samples.sites.rows();
    samples.sites.check(Input::Sites, points, DIMS)?;
    samples.values.check(Input::Values, points, samples.values.columns())?;
    samples.weights.map_or(Ok(()), |weights| weights.check(Input::Weights, points, 1))?;
    if let Some(index) = (0..points).find(|&point| samples.weight(point) < T::zero()) {
        return Err(Error::NegativeWeight { index });
    }
    enough(samples.active().count())
}

fn enough(found: usize) -> Result<(), Error> {
    if found < AFFINE { Err(Error::TooFewPoints { found, needed: AFFINE }) } else { Ok(()) }
}

impl<'a, T: Real> Problem<'a, T> {
    /// Adds what [`Problem::new`] takes from the arena.
    pub const fn size(size: Size, points: usize, channels: usize) -> Size {
        size.and::<u32>(points)
            .and::<T>(points * DIMS)
            .and::<T>(Spline::<T>::storage_len(points, DIMS, channels))
            .and::<T>(points * (1 + channels))
    }

    /// The equations for checked samples, and a spline on their sites with all weights zero.
    #[inline(never)]
    pub fn new(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        token: Token,
        arena: &mut Arena<'a>,
    ) -> Result<(Self, Draft<'a, T>), Error> {
        let (frame, common_scale) = geometry::frame(samples, &options.scaling)?;
        let channels = samples.values.columns();

        let order = arena.take::<u32>(samples.active().count())?;
        let (x, y) =
            arena.take::<T>(samples.sites.rows() * DIMS)?.split_at_mut(samples.sites.rows());
        for (slot, point) in order.iter_mut().zip(samples.active()) {
            *slot = point as u32;
            x[point] = frame.site(0, samples.sites.get(point, 0));
            y[point] = frame.site(1, samples.sites.get(point, 1));
        }
        geometry::sort(order, [x, y]);
        let site_of = |point: u32| [x[point as usize], y[point as usize]];
        let coincide = |a: &u32, b: &u32| site_of(*a) == site_of(*b);
        let sites = order.chunk_by(coincide).count();
        enough(sites)?;

        let header = Header { sites, channels, frame, token, zones: Zones::default() };
        let mut draft =
            Draft { header, data: arena.take(Spline::<T>::storage_len(sites, DIMS, channels))? };
        let (penalties, targets) = arena.take::<T>(sites * (1 + channels))?.split_at_mut(sites);
        let parts = draft.parts();
        for (channel, record) in parts.records.iter_mut().enumerate() {
            *record = centred(samples.bounds(&samples.values, channel));
        }

        // Past these limits the spline is, to rounding, the affine least-squares fit, or ignores
        // the point.
        let stiff = (T::epsilon() * T::epsilon()).recip();
        let heaviest =
            samples.active().fold(T::zero(), |most, point| most.larger(samples.weight(point)));
        let least_penalty =
            (options.smoothing * common_scale * common_scale / heaviest).smaller(stiff);

        // Coincident points act as one with their summed weight and weighted mean value.
        for (site, group) in order.chunk_by(coincide).enumerate() {
            let first = group[0] as usize;
            [parts.sites[0][site], parts.sites[1][site]] = site_of(group[0]);
            let mut total = T::zero();
            for point in group.iter().map(|&point| point as usize) {
                let weight = (samples.weight(point) / heaviest).larger(T::min_positive_value());
                total += weight;
                for (channel, record) in parts.records.iter().enumerate() {
                    let target = &mut targets[channel * sites + site];
                    let change = (samples.values.get(point, channel) - record.offset) / record.gain
                        - *target;
                    let agrees =
                        point == first || change.abs() <= T::of(4.0) * T::epsilon() * record.range;
                    if !agrees && options.smoothing == T::zero() {
                        return Err(Error::ConflictingPoints { first, second: point });
                    }
                    *target += change * (weight / total);
                }
            }
            penalties[site] = (least_penalty / total).smaller(stiff * stiff);
        }
        geometry::check_spread(&frame, [parts.sites[0], parts.sites[1]])?;

        let mut kept = 0;
        for next in 1..order.len() {
            if !coincide(&order[kept], &order[next]) {
                kept += 1;
                order[kept] = order[next];
            }
        }
        Ok((Self { points: &order[..sites], penalties, targets }, draft))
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
