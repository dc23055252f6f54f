//! How much weight can lie near any one grid row.
//!
//! A site's errors are local, so a node collects those of the sites in a horizontal strip around
//! it. The sites are sorted by y, which makes the fullest strip of any height quick to find.

use crate::{Real, Spline};

/// Strip heights, each 1/√2 of the last, starting at the sites' extent.
const HEIGHTS: usize = 22;

/// The most that a strip holds.
#[derive(Clone, Copy)]
pub(super) struct Crowd<T> {
    /// Σ |weight|, taking at each site the largest channel, in units of the largest gain.
    pub weight: T,
    pub sites: T,
}

pub(super) struct Crowding<T> {
    /// Of the sites, in y.
    extent: T,
    crowds: heapless::Vec<Crowd<T>, HEIGHTS, u8>,
}

impl<T: Real> Crowding<T> {
    /// Measures strips down to `least_height`, given the largest gain.
    #[inline(always)]
    pub fn new<W: Real>(spline: &Spline<T>, gain: T, least_height: T) -> Self {
        let (y, records, inverse_gain) = (spline.sites()[1], spline.records(), gain.recip());
        let first = spline.weights(0);
        let weight_of = |site: usize| -> W {
            let mut most = first[site].abs() * (records[0].gain * inverse_gain);
            for (channel, record) in records.iter().enumerate().skip(1) {
                most =
                    most.larger(spline.weights(channel)[site].abs() * (record.gain * inverse_gain));
            }
            most.cast()
        };
        let total = (0..y.len()).fold(W::zero(), |sum, site| sum + weight_of(site));
        // The running sums drift by a rounding at each step.
        let drift = total * W::of_count(2 * y.len()) * W::UNIT;

        let frame = &spline.header.frame;
        let extent = frame.high[1] - frame.low[1];
        let all = Crowd { weight: (total + drift).cast(), sites: T::of_count(y.len()) };
        let mut crowds = heapless::Vec::from_array([all]);
        let mut height = extent;
        while height > least_height && !crowds.is_full() {
            // A little over 1/√2, so that rounding cannot leave a strip too low.
            height *= T::of(0.7072);
            let (mut start, mut sum, mut weight, mut sites) = (0, W::zero(), W::zero(), 0);
            for (end, &top) in y.iter().enumerate() {
                sum += weight_of(end);
                while top - y[start] > height {
                    sum -= weight_of(start);
                    start += 1;
                }
                weight = sum.larger(weight);
                sites = sites.max(end + 1 - start);
            }
            let _ =
                crowds.push(Crowd { weight: (weight + drift).cast(), sites: T::of_count(sites) });
        }
        Self { extent, crowds }
    }

    pub fn all(&self) -> Crowd<T> {
        self.crowds[0]
    }

    /// At least what any strip of this height holds.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn within(&self, height: T) -> Crowd<T> {
        let ratio = self.extent / height;
        let halvings = usize::try_from((ratio * ratio).exponent()).unwrap_or(0);
        self.crowds[halvings.min(self.crowds.len() - 1)]
    }
}
