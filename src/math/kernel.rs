//! Twice the 2-D kernel: t ln t with t = r², in four forms.
//!
//! The error bounds are in units of u·[`envelope`]`(t)`.

use super::Twofold;
use super::log::{atanh_tail, ln, ln_short, ln_twofold};
use crate::Real;
use crate::simd::Arithmetic;

/// The error of [`short`].
pub(crate) const SHORT_ERROR: f64 = 54_000.0;
/// The rounding of [`plain`], with its share of a sum of eight weighted terms.
pub(crate) const PLAIN_ROUNDING: f64 = 20.0;
/// The rounding of [`twofold`] and of its product with a weight.
pub(crate) const TWOFOLD_ROUNDING: f64 = 1.0 / 16.0;
/// [`Distant`] applies from this many times the largest site distance from the origin.
pub(crate) const DISTANT: f64 = 7.5;

/// A point in the plane, held more precisely than the sites are.
pub(crate) type Place<V> = [Twofold<V>; 2];

/// t (1 + |ln t|), which rises with t and bounds both t ln t and t times its derivative.
pub(crate) fn envelope<T: Real>(t: T) -> T {
    t * (T::one() + ln(crate::simd::Single(t)).0.abs())
}

/// To 11 digits, in `f64`, at a point given in single words.
#[inline(always)]
pub(crate) fn short<V: Arithmetic>([x, y]: [V; 2], site: [V; 2]) -> V {
    let (dx, dy) = (x - site[0], y - site[1]);
    let t = dy.mul_add(dy, dx * dx);
    t * ln_short(t)
}

/// In the working precision.
#[inline(always)]
pub(crate) fn plain<V: Arithmetic>(place: &Place<V>, site: [V; 2]) -> V {
    let dx = (place[0].high - site[0]) + place[0].low;
    let dy = (place[1].high - site[1]) + place[1].low;
    let t = dx.mul_add(dx, dy * dy);
    t * ln(t)
}

/// In double words, for sums whose terms cancel.
#[inline(always)]
pub(crate) fn twofold<V: Arithmetic>(place: &Place<V>, site: [V; 2]) -> Twofold<V> {
    let t = square(place[0].plus(-site[0])).add(square(place[1].plus(-site[1])));
    let log = ln_twofold(t.high);
    let Twofold { high, low } = log.times(t.high);
    Twofold { high, low: t.low.mul_add(log.high + high.constant(1.0), low) }
}

#[cfg_attr(not(target_os = "none"), inline(always))]
fn square<V: Arithmetic>(value: Twofold<V>) -> Twofold<V> {
    let Twofold { high, low } = Twofold::product(value.high, value.high);
    Twofold { high, low: value.low.mul_add(value.high + value.high + value.low, low) }
}

/// The kernel far from all sites, less the part that is affine in the site.
///
/// That part grows as r² ln r but sums to zero under the side conditions, so leaving it out avoids
/// the cancellation. With X = |x|² and q = (|p|² − 2x·p)/X for a site p, what remains is
/// |p|²(ln X + 1) + X((1 + q) ln(1 + q) − q).
pub(crate) struct Distant<V> {
    direction: [V; 2],
    square: V,
    inverse: V,
    log_plus_one: V,
}

impl<V: Arithmetic> Distant<V> {
    #[inline(always)]
    pub fn new(place: &Place<V>) -> Self {
        let (x, y) = (place[0].rounded(), place[1].rounded());
        let square = x.mul_add(x, y * y);
        let inverse = x.constant(1.0) / square;
        let factor = inverse * x.constant(-2.0);
        let log_plus_one = ln(square) + x.constant(1.0);
        Self { direction: [x * factor, y * factor], square, inverse, log_plus_one }
    }

    #[inline(always)]
    pub fn at(&self, [x, y]: [V; 2]) -> V {
        let norm = x.mul_add(x, y * y);
        let q = x.mul_add(self.direction[0], y.mul_add(self.direction[1], norm * self.inverse));
        let s = q / (q + q.constant(2.0));
        let tail = (q + q.constant(1.0)) * (s * s) * atanh_tail(s * s);
        norm.mul_add(self.log_plus_one, (self.square * s) * (q + tail))
    }
}
