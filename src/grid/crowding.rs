//! How much weight can lie near any one node.
//!
//! A site's errors are local, so a node collects mostly those of the sites in a square around it,
//! and a little from horizontal strips. The sites are sorted by y, which makes the fullest strip
//! and square of any size quick to find.

use crate::{Real, Spline};

/// Strip heights, each 1/√2 of the last, starting at the sites' extent. Firmware has few
/// sites and little stack.
const HEIGHTS: usize = if cfg!(target_os = "none") { 10 } else { 20 };
/// A strip is cut into bins of a third of its height, so a square lies within four of them. Bins
/// this many apart are counted together, which can only overstate the weight.
const BINS: usize = 64;

/// The most that a strip holds. A site's weight is the largest magnitude among its channels, in
/// units of the largest gain.
#[derive(Clone, Copy, Default)]
pub(super) struct Crowd<T> {
    pub weight: T,
    pub sites: T,
    /// The most weight in a square of it.
    pub square: T,
}

#[derive(Default)]
pub(super) struct Crowding<T> {
    /// Of the sites, in y.
    extent: T,
    crowds: heapless::Vec<Crowd<T>, HEIGHTS, u8>,
}

impl<T: Real> Crowding<T> {
    /// Measures strips down to `least_height`, given the largest gain. Without `SQUARES`, a square
    /// counts as its whole strip.
    #[inline(never)]
    pub fn measure<W: Real, const SQUARES: bool>(
        &mut self,
        spline: &Spline<T>,
        gain: T,
        least_height: T,
    ) {
        let ([x, y], weights, inverse_gain) = (spline.sites(), spline.all_weights(), gain.recip());
        let weight_of = |site: usize| -> W {
            let channels = spline.records().iter().enumerate();
            channels
                .fold(T::zero(), |most, (channel, record)| {
                    (weights[channel * y.len() + site].abs() * (record.gain * inverse_gain))
                        .larger(most)
                })
                .cast()
        };
        let frame = &spline.header.frame;
        self.extent = frame.high[1] - frame.low[1];

        let (mut height, mut drift) = (self.extent, W::zero());
        loop {
            let (mut start, mut sum, mut weight, mut sites) = (0, W::zero(), W::zero(), 0);
            let (mut bins, mut square, per_bin) =
                ([W::zero(); BINS], W::zero(), (height * T::of(0.34)).recip());
            let mut add = |site: usize, change: W| {
                sum += change;
                weight = sum.larger(weight);
                if SQUARES {
                    let last = ((x[site] - frame.low[0]) * per_bin).int() as usize;
                    for bin in last..last + 4 {
                        bins[bin % BINS] += change;
                        square = bins[bin % BINS].larger(square);
                    }
                }
            };
            for (end, &top) in y.iter().enumerate() {
                while top - y[start] > height {
                    add(start, -weight_of(start));
                    start += 1;
                }
                add(end, weight_of(end));
                sites = sites.max(end + 1 - start);
            }
            // The running sums drift by a rounding at each step. The first strip holds every site.
            drift = drift.larger(weight * W::of_count(2 * y.len()) * W::UNIT);
            // Past this many bins, rounding could put a site in the wrong one.
            let is_binned = SQUARES && (frame.high[0] - frame.low[0]) * per_bin < T::of(1e5);
            let [weight, square] =
                [weight, if is_binned { square } else { weight }].map(|sum| (sum + drift).cast());
            if self.crowds.push(Crowd { weight, sites: T::of_count(sites), square }).is_err()
                || height <= least_height
            {
                return;
            }
            // A little over 1/√2, so that rounding cannot leave a strip too low.
            height *= T::of(0.7072);
        }
    }

    /// At least what any strip of this height holds.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn within(&self, height: T) -> Crowd<T> {
        let ratio = self.extent / height;
        let Ok(halvings) = usize::try_from((ratio * ratio).exponent()) else {
            let all = self.crowds[0];
            return Crowd { square: all.weight, ..all };
        };
        self.crowds[halvings.min(self.crowds.len() - 1)]
    }

    /// The weight of all sites.
    pub fn total(&self) -> T {
        self.crowds[0].weight
    }
}
