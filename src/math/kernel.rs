//! Twice the kernel, t ln t or −2√t with t = r², in four forms.
//!
//! The error bounds are in units of u·[`Kind::envelope`]`(t)`.

use super::Twofold;
use super::log::{atanh_tail, ln, ln_short, ln_twofold};
use crate::Real;
use crate::simd::{Arithmetic, Single};

/// The rounding of [`plain`], with its share of a sum of eight weighted terms.
pub(crate) const PLAIN_ROUNDING: f64 = 20.0;
/// The rounding of [`twofold`] and of its product with a weight.
pub(crate) const TWOFOLD_ROUNDING: f64 = 1.0 / 16.0;
/// [`Distant`] applies from this many times the largest site distance from the origin.
pub(crate) const DISTANT: f64 = 7.5;

/// The most coordinates that a point has. In the plane the third is 0, and is not read.
pub(crate) const AXES: usize = 3;

/// A point, held more precisely than the sites are.
pub(crate) type Place<V> = [Twofold<V>; AXES];

/// The number of coordinates, and the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// r² ln r in 2-D.
    Plane,
    /// −r in 3-D.
    Space,
    /// r² ln r in 3-D.
    SpaceLog,
}

impl Kind {
    #[inline(always)]
    pub const fn dims(self) -> usize {
        if self.is_planar() { 2 } else { 3 }
    }

    /// Asking this, and not comparing, lets a minimal build drop the code for 3-D.
    #[inline(always)]
    pub const fn is_planar(self) -> bool {
        crate::settings::IS_MINIMAL || matches!(self, Self::Plane)
    }

    /// Whether the kernel is −r.
    #[inline(always)]
    pub const fn is_conical(self) -> bool {
        !self.is_planar() && matches!(self, Self::Space)
    }

    /// What the kernel is multiplied by, up to a polynomial, when lengths are multiplied by `factor`.
    #[inline(always)]
    pub fn scaled<T: Real>(self, value: T, factor: T) -> T {
        if self.is_conical() { value * factor } else { value * factor * factor }
    }

    /// A function that rises with t and bounds both the kernel and t times its derivative.
    pub fn envelope<T: Real>(self, t: T) -> T {
        if self.is_conical() {
            T::of(2.0) * t.root()
        } else {
            t * (T::one() + ln(Single(t)).0.abs())
        }
    }
}

/// t for the way from a site in the plane. The least normal number keeps it from zero.
#[inline(always)]
fn positive_square<V: Arithmetic>([dx, dy]: [V; 2]) -> V {
    dy.mul_add(dy, dx.mul_add(dx, dx.like(num_traits::Float::min_positive_value())))
}

/// In the plane, with a short series for the logarithm.
#[inline(always)]
pub(crate) fn short<V: Arithmetic>(way: [V; 2], series: &[f64]) -> V {
    let t = positive_square(way);
    t * ln_short(t, series)
}

/// The derivative of that by an axis.
#[inline(always)]
pub(crate) fn short_slope<V: Arithmetic>(way: [V; 2], axis: usize, series: &[f64]) -> V {
    let (t, along) = (positive_square(way), if axis == 0 { way[0] } else { way[1] });
    along * ln_short(t, series).mul_add(t.constant(2.0), t.constant(2.0))
}

/// One coordinate of the way from a site to a place.
#[inline(always)]
pub(crate) fn offset<V: Arithmetic>(place: Twofold<V>, site: V) -> V {
    (place.high - site) + place.low
}

#[inline(always)]
pub(crate) fn squared_distance<V: Arithmetic>(kind: Kind, place: &Place<V>, site: [V; AXES]) -> V {
    let (dx, dy) = (offset(place[0], site[0]), offset(place[1], site[1]));
    let t = dx.mul_add(dx, dy * dy);
    if kind.is_planar() {
        return t;
    }
    let dz = offset(place[2], site[2]);
    dz.mul_add(dz, t)
}

#[inline(always)]
pub(super) fn squared_distance_twofold<V: Arithmetic>(
    kind: Kind,
    place: &Place<V>,
    site: [V; AXES],
) -> Twofold<V> {
    let part = {
        #[inline(always)]
        |axis: usize| {
            let way = place[axis].plus(-site[axis]);
            // Beside a site only the low word may be left, and a root needs it in the high one.
            square(if kind.is_conical() { way.normalised() } else { way })
        }
    };
    let t = part(0).add(part(1));
    if kind.is_planar() { t } else { t.add(part(2)) }
}

/// In the working precision.
#[inline(always)]
pub(crate) fn plain<V: Arithmetic>(kind: Kind, place: &Place<V>, site: [V; AXES]) -> V {
    let t = squared_distance(kind, place, site);
    if kind.is_conical() { t.sqrt() * t.constant(-2.0) } else { t * ln(t) }
}

/// In double words, for sums whose terms cancel.
#[inline(always)]
pub(crate) fn twofold<V: Arithmetic>(kind: Kind, place: &Place<V>, site: [V; AXES]) -> Twofold<V> {
    let t = squared_distance_twofold(kind, place, site);
    if kind.is_conical() {
        let root = t.high.sqrt();
        let product = Twofold::product(root, root);
        let excess = ((product.high - t.high) + product.low) - t.low;
        return Twofold { high: root * root.constant(-2.0), low: excess / not_zero(root) };
    }
    let log = ln_twofold(t.high);
    let Twofold { high, low } = log.times(t.high);
    Twofold { high, low: t.low.mul_add(log.high + high.constant(1.0), low) }
}

/// A divisor for a dividend that is zero whenever it is.
#[inline(always)]
pub(super) fn not_zero<V: Arithmetic>(value: V) -> V {
    value.max(value.like(num_traits::Float::min_positive_value()))
}

#[cfg_attr(not(small), inline(always))]
fn square<V: Arithmetic>(value: Twofold<V>) -> Twofold<V> {
    let Twofold { high, low } = Twofold::product(value.high, value.high);
    Twofold { high, low: value.low.mul_add(value.high + value.high + value.low, low) }
}

/// The kernel far from all sites, less the part that is affine in the site.
///
/// That part grows as the kernel does but sums to zero under the side conditions, so leaving it out
/// avoids the cancellation. With X = |x|² and q = (|p|² − 2x·p)/X for a site p, what remains of t ln t is
/// |p|²(ln X + 1) + X((1 + q) ln(1 + q) − q), and of −2√t is √X·q²/(1 + √(1 + q))² − |p|²/√X.
pub(crate) struct Distant<V> {
    kind: Kind,
    pub(super) point: [V; AXES],
    square: V,
    pub(super) inverse: V,
    /// ln X + 1, or √X.
    size: V,
}

impl<V: Arithmetic> Distant<V> {
    #[inline(always)]
    pub fn new(kind: Kind, place: &Place<V>) -> Self {
        let point = [place[0].rounded(), place[1].rounded(), place[2].rounded()];
        let square = dot(point, point);
        let size =
            if kind.is_conical() { square.sqrt() } else { ln(square) + square.constant(1.0) };
        Self { kind, point, square, inverse: square.constant(1.0) / square, size }
    }

    /// |p|², q, s = q/(q + 2), and ln(1 + q)/s − 2.
    #[inline(always)]
    pub(super) fn parts(&self, site: [V; AXES]) -> [V; 4] {
        let norm = dot(site, site);
        let q = dot(site, self.point).mul_add(norm.constant(-2.0), norm) * self.inverse;
        let s = q / (q + q.constant(2.0));
        [norm, q, s, (s * s) * atanh_tail(s * s)]
    }

    #[inline(always)]
    pub fn at(&self, site: [V; AXES]) -> V {
        let ([norm, q, s, tail], one) = (self.parts(site), self.size.constant(1.0));
        if self.kind.is_conical() {
            let excess = q / (one + (one + q).sqrt());
            return (self.size * excess) * excess - norm / self.size;
        }
        norm.mul_add(self.size, (self.square * s) * (q + one).mul_add(tail, q))
    }
}

#[inline(always)]
fn dot<V: Arithmetic>(a: [V; AXES], b: [V; AXES]) -> V {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}
