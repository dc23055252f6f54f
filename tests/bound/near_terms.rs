//! The near terms: their size, their rounding, and how they change when a node moves.

use super::super::bound::{NEAR_ROUNDING, OVERSHOOT, SLOPE_MODULUS, SLOPE_PEAK};
use super::super::near::{self, Disc, LOG_SHARE};
use super::super::rule::Rule;
use super::{all_filters, change, radial, softening, spread};
use crate::math::log::{short_series, terms_within};
use crate::precise::Precise;
use crate::simd::Single;

fn each_softened_rule(mut check: impl FnMut(&Rule<f64>, bool)) {
    for (filter, is_slope) in all_filters::<f64>() {
        filter.rules.iter().filter(|rule| rule.radius > 0.0).for_each(|rule| check(rule, is_slope));
    }
}

/// The change to a kernel of radius 1 at a distance along the axis of its slope.
fn change_at(rule: &Rule<f64>, r: f64, is_slope: bool) -> Precise {
    change(rule, Precise::from(r) * r, is_slope) * if is_slope { r } else { 0.5 }
}

#[test]
fn no_kernel_changes_by_more_than_the_peak_of_a_wider_one() {
    for (filter, is_slope) in all_filters::<f64>() {
        let mut most = 0.0_f64;
        for rule in filter.rules.iter().filter(|rule| rule.radius > 0.0) {
            let scale = if is_slope { rule.radius } else { rule.radius * rule.radius };
            let changes = (0..400)
                .map(|step| change_at(rule, f64::from(step) / 400.0, is_slope).value().abs());
            most = changes.fold(most, |most, change| most.max(change * scale));
            let peak = if is_slope { SLOPE_PEAK } else { change_at(rule, 0.0, false).value() };
            assert!(most <= 1.000_001 * peak * scale, "{most}: {rule:?}");
        }
    }
}

#[test]
fn a_wide_disc_alone_overshoots_no_more_than_claimed() {
    // Inside b it has ln(b²/a²) in place of ln u. With b = 1 the excess is ½r²·|ln r²|, or r·|ln r²|.
    for r in (1..1000).map(|step| f64::from(step) / 1000.0) {
        let logarithm = (r * r).ln().abs();
        assert!(0.5 * r * r * logarithm <= OVERSHOOT[0] && r * logarithm <= OVERSHOOT[1]);
    }
}

#[test]
fn moving_a_node_changes_a_term_no_more_than_claimed() {
    each_softened_rule(|rule, is_slope| {
        for step in 0..300 {
            let shift = 10_f64.powf(-16.0 + 16.0 * spread(step, 2.0));
            let r = if step % 2 == 0 {
                shift * (4.0 * spread(step, 3.0) - 2.0)
            } else {
                spread(step, 3.0)
            };
            let (moved, shift) = (r + shift, (r + shift) - r);
            let difference =
                (change_at(rule, moved, is_slope) - change_at(rule, r, is_slope)).value().abs();
            let allowed = shift * if is_slope { SLOPE_MODULUS } else { 1.0 + shift };
            assert!(difference <= allowed + 1e-30, "{difference:e} at {r} by {shift:e}: {rule:?}");
        }
    });
}

#[test]
fn a_disc_rounds_no_more_than_claimed() {
    const UNIT: f64 = f64::EPSILON / 2.0;
    each_softened_rule(|rule, is_slope| {
        let size = if is_slope { rule.radius } else { 0.5 * rule.radius * rule.radius };
        let terms = terms_within(LOG_SHARE * rule.error / size);
        for (step, logarithm) in
            (1..400).zip([None, Some((f64::MIN_POSITIVE, terms))].into_iter().cycle())
        {
            // The offsets, their squares and their sum leave up to eight roundings in u.
            let exact = Precise::from(spread(step, 2.0).powi(1 + step as i32 % 3));
            let u = Single(exact.value() * (1.0 + 8.0 * UNIT * (spread(step, 3.0) - 0.5).signum()));
            let disc =
                Disc { radius: rule.radius, sign: 1.0, softening: rule.softening, logarithm };
            let series = short_series::<Single<f64>>(terms);
            let value = if is_slope {
                near::radial::<_, true>(u, &disc, series)
            } else {
                near::radial::<_, false>(u, &disc, series)
            };
            let wanted = if logarithm.is_some() {
                radial(exact, is_slope) - softening(rule, exact)
            } else {
                softening(rule, exact)
            };
            // The factors of the term add four more.
            let error = (wanted - value.0).value().abs() + 4.0 * UNIT * value.0.abs();
            let scale = if is_slope { exact.value().sqrt() } else { 0.5 };
            let allowed = NEAR_ROUNDING[usize::from(is_slope)] * UNIT
                + scale.max(0.5) * LOG_SHARE * rule.error / size;
            assert!(error * scale <= allowed, "{error:e} at {}: {rule:?}", u.0);
        }
    });
}
