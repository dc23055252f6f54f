//! Arithmetic of about 30 digits for checking the library, and independent of it.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, Default)]
pub struct Precise(f64, f64);

impl From<f64> for Precise {
    fn from(value: f64) -> Self {
        Self(value, 0.0)
    }
}

fn renormalised(big: f64, small: f64) -> Precise {
    let sum = big + small;
    Precise(sum, small - (sum - big))
}

impl<R: Into<Precise>> Add<R> for Precise {
    type Output = Self;
    fn add(self, other: R) -> Self {
        let other = other.into();
        let (big, small) =
            if self.0.abs() >= other.0.abs() { (self, other) } else { (other, self) };
        let head = renormalised(big.0, small.0);
        renormalised(head.0, head.1 + small.1 + big.1)
    }
}

impl Neg for Precise {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl<R: Into<Precise>> Sub<R> for Precise {
    type Output = Self;
    fn sub(self, other: R) -> Self {
        self + -other.into()
    }
}

impl<R: Into<Precise>> Mul<R> for Precise {
    type Output = Self;
    fn mul(self, other: R) -> Self {
        let other = other.into();
        let head = self.0 * other.0;
        renormalised(head, self.0.mul_add(other.0, -head) + (self.0 * other.1 + self.1 * other.0))
    }
}

impl<R: Into<Precise>> Div<R> for Precise {
    type Output = Self;
    fn div(self, other: R) -> Self {
        let other = other.into();
        let head = self.0 / other.0;
        renormalised(head, (self - other * head).0 / other.0)
    }
}

/// ln(1 + k/256) for k from 0 to 256, by the series of atanh.
static LOGARITHMS: LazyLock<[Precise; 257]> = LazyLock::new(|| {
    let entry = |k: i32| {
        let s = Precise::from(f64::from(k)) / f64::from(512 + k);
        let series = (0..40).rev().fold(Precise::default(), |sum, n| {
            sum * s * s + Precise::from(2.0) / f64::from(2 * n + 1)
        });
        series * s
    };
    std::array::from_fn(|k| entry(k as i32))
});

impl Precise {
    pub fn value(self) -> f64 {
        self.0
    }

    /// Good to about 1e-25.
    pub fn ln(self) -> Self {
        let exponent = (self.0.to_bits() >> 52) as i32 - 1023;
        let scale = f64::from_bits(((1023 - exponent) as u64) << 52);
        let significand = Self(self.0 * scale, self.1 * scale);
        let entry = ((significand.0 - 1.0) * 256.0 + 0.5) as usize;
        let nearest = 1.0 + entry as f64 / 256.0;
        let s = (significand - nearest) / (significand + nearest);
        let z = s.0 * s.0;
        let tail = s.0 * z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * 2.0 / 7.0));
        LOGARITHMS[256] * f64::from(exponent) + LOGARITHMS[entry] + s + s + tail
    }

    pub fn sqrt(self) -> Self {
        let root = self.0.sqrt();
        if root == 0.0 { self } else { (self / root + root) * 0.5 }
    }

    /// r² ln r, given r².
    pub fn kernel(self) -> Self {
        if self.0 < 1e-300 { Self::default() } else { self * self.ln() * 0.5 }
    }
}
