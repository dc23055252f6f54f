//! Twice the kernel's first and second derivatives.
//!
//! With d the way from the site, those of t ln t are 2dₐ(ln t + 1) and 2δₐᵦ(ln t + 1) + 4dₐdᵦ/t. Those of
//! −2√t are −2dₐ/√t and 2(dₐdᵦ/t − δₐᵦ)/√t; they neither grow nor cancel much, so they have one form.
//! At the site itself a first derivative is 0.

use super::Twofold;
use super::kernel::{
    AXES, Distant, Kind, Place, not_zero, offset, squared_distance, squared_distance_twofold,
};
use super::log::{ln, ln_twofold};
use crate::Real;
use crate::simd::{Arithmetic, Single};

/// A derivative by one axis, or by two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Partial {
    pub first: usize,
    pub second: Option<usize>,
}

/// Rises with t, and bounds a first derivative of t ln t.
pub(crate) fn slope_envelope<T: Real>(t: T) -> T {
    T::of(2.0) * t.root() * (T::of(2.0) + ln(Single(t)).0.abs())
}

impl Partial {
    pub const fn slope(axis: usize) -> Self {
        Self { first: axis, second: None }
    }

    /// In the working precision.
    #[inline(always)]
    pub fn plain<V: Arithmetic>(self, kind: Kind, place: &Place<V>, site: [V; AXES]) -> V {
        let (t, a) =
            (squared_distance(kind, place, site), offset(place[self.first], site[self.first]));
        let factor = if kind.is_conical() {
            t.constant(-2.0) / not_zero(t).sqrt()
        } else {
            ln(t).mul_add(t.constant(2.0), t.constant(2.0))
        };
        let Some(second) = self.second else { return a * factor };
        let direction = a * offset(place[second], site[second]) / not_zero(t);
        let across = direction * if kind.is_conical() { -factor } else { t.constant(4.0) };
        if second == self.first { factor + across } else { across }
    }

    /// In double words, for t ln t.
    #[inline(always)]
    pub fn twofold<V: Arithmetic>(
        self,
        kind: Kind,
        place: &Place<V>,
        site: [V; AXES],
    ) -> Twofold<V> {
        let (t, a) = (
            squared_distance_twofold(kind, place, site).normalised(),
            place[self.first].plus(-site[self.first]).normalised(),
        );
        let (divisor, one) = (not_zero(t.high), t.high.constant(1.0));
        let log = ln_twofold(t.high).plus(one);
        let factor = Twofold { high: log.high, low: log.low + t.low / divisor };
        let half = match self.second {
            None => factor.times_twofold(a),
            Some(second) => {
                let product = a.times_twofold(place[second].plus(-site[second]).normalised());
                let high = product.high / divisor;
                let direction =
                    Twofold { high, low: product.add(t.times(-high)).rounded() / divisor };
                if second == self.first {
                    direction.add(direction).add(factor)
                } else {
                    direction.add(direction)
                }
            }
        };
        Twofold { high: half.high + half.high, low: half.low + half.low }
    }

    /// Whether [`Self::distant`] is needed far away.
    pub fn grows(self, kind: Kind) -> bool {
        !kind.is_conical() && self.second.is_none()
    }

    /// The first derivative of what [`Distant`] keeps of t ln t.
    #[inline(always)]
    pub fn distant<V: Arithmetic>(self, distant: &Distant<V>, site: [V; AXES]) -> V {
        let [norm, q, s, tail] = distant.parts(site);
        let along = distant.point[self.first] * norm.mul_add(distant.inverse, s * (tail - q));
        (along - site[self.first] * s * (tail + q.constant(2.0))) * q.constant(2.0)
    }
}
