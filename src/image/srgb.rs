//! The sRGB transfer function of IEC 61966-2-1 and its inverse, within 1e-6 of each result.
//!
//! They have no branches and call nothing, so loops over them become vector code. Negative values
//! stay on the linear segment.

use crate::math::log::ln;
use crate::simd::Single;

/// `base` to a power of magnitude under 1.
#[inline(always)]
fn power(base: f32, exponent: f32) -> f32 {
    use core::f32::consts::{LN_2, LOG2_E};
    const ROUNDER: f32 = 12_582_912.0;
    let logarithm = ln(Single(base)).0 * exponent;
    let whole = logarithm * LOG2_E + ROUNDER;
    let r = logarithm - (whole - ROUNDER) * LN_2;
    let tail = 1.0 / 24.0 + r * (1.0 / 120.0 + r * (1.0 / 720.0));
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * tail)));
    series * f32::from_bits(whole.to_bits().wrapping_add(127) << 23)
}

#[inline(always)]
pub(super) fn to_linear(encoded: f32) -> f32 {
    let base = (encoded + 0.055) * (1.0 / 1.055);
    let curve = base * base * power(base, 0.4);
    if encoded > 0.04045 { curve } else { encoded * (1.0 / 12.92) }
}

#[inline(always)]
pub(super) fn from_linear(linear: f32) -> f32 {
    // With one factor outside the power, infinity stays infinite.
    let curve = 1.055 * (linear * power(linear, -7.0 / 12.0)) - 0.055;
    if linear > 0.003_130_8 { curve } else { 12.92 * linear }
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_directions_follow_the_standard() {
        for step in 0..=70_000 {
            let encoded = step as f32 / 65_535.0;
            let wide = f64::from(encoded);
            let linear =
                if wide > 0.04045 { ((wide + 0.055) / 1.055).powf(2.4) } else { wide / 12.92 };
            assert!((f64::from(super::to_linear(encoded)) - linear).abs() <= 1e-6 * linear);
            assert!((super::from_linear(linear as f32) - encoded).abs() <= 1e-6);
        }
    }
}
