//! Measures again, in 30 digits, every constant that the error bound rests on.

use core::ops::{Add, Mul, Sub};
use std::vec;
use std::vec::Vec;

use rayon::prelude::*;

use super::{FixedRule, GAIN, MAX_REACH, MIDPOINT_GAIN, Rule, Softened};

use crate::grid::bound::SLOPE_ROUNDING;
use crate::grid::patch::{CORE, OVERSHOOT, PATCH_SHARE, Patch, SLOPE_OVERSHOOT};
use crate::grid::pieces;
use crate::precise::Precise;
use crate::simd::Single;

/// The fractional parts of multiples of an irrational, which fill the unit interval evenly.
fn spread(index: u32, irrational: f64) -> f64 {
    (f64::from(index) * irrational.sqrt()).fract()
}

/// The true kernel's function of u = r²/a².
fn radial(u: Precise, is_slope: bool) -> Precise {
    match is_slope {
        true if u.value() > 1e-300 => u.ln(),
        _ => u.kernel(),
    }
}

/// That function less the softened one.
fn change(rule: &Rule<f64>, u: Precise, is_slope: bool) -> Precise {
    if u.value() >= 1.0 {
        return Precise::default();
    }
    let (v, factor) = (-u + 1.0, if is_slope { 1.0 } else { 0.5 });
    radial(u, is_slope)
        - rule.softening.iter().rev().fold(Precise::default(), |sum, &term| (sum + term) * v)
            * factor
}

/// The kernel of values, or that of the slope along an axis.
fn softened(rule: &Rule<f64>, [x, y]: [Precise; 2], axis: Option<usize>) -> Precise {
    let square = Precise::from(rule.radius()) * rule.radius();
    let u = (x * x + y * y) / square;
    (radial(u, axis.is_some()) - change(rule, u, axis.is_some()))
        * axis.map_or(square, |axis| [x, y][axis])
}

/// One stage on both axes of a square array. Node j becomes node 2(j − reach + 1).
fn refine<N>(mut rows: Vec<Vec<N>>, taps: &[f64]) -> Vec<Vec<N>>
where
    N: Copy + Add<Output = N> + Sub<Output = N> + Mul<f64, Output = N>,
{
    for _ in 0..2 {
        let (reach, columns) = (taps.len(), 2 * (rows[0].len() + 1 - 2 * taps.len()));
        let value = |row: &Vec<N>, column: usize| {
            let (left, kept) = (column / 2 + reach - 1, row[column / 2 + reach - 1]);
            let pairs = taps.iter().enumerate().take(column % 2 * reach);
            pairs.fold(kept, |sum, (j, &tap)| {
                sum + (row[left - j] + row[left + 1 + j] - kept - kept) * tap
            })
        };
        rows = (0..columns)
            .map(|column| rows.iter().map(|row| value(row, column)).collect())
            .collect();
    }
    rows
}

fn designed_rules<const SLOPES: bool>() -> Vec<Rule<'static, f64>> {
    (0..).map_while(Rule::designed::<SLOPES>).collect()
}

fn fixed_rule<T: crate::Real>(reach: usize, radius: usize) -> Rule<'static, T> {
    std::boxed::Box::leak(FixedRule::new(reach, radius).into()).rule().unwrap()
}

/// Those of slopes come first.
fn all_rules() -> Vec<Rule<'static, f64>> {
    let fixed = (2..=MAX_REACH)
        .flat_map(|reach| [2 * reach, 3 * reach].map(|radius| fixed_rule(reach, radius)));
    designed_rules::<true>().into_iter().chain(designed_rules::<false>()).chain(fixed).collect()
}

#[test]
fn each_rule_has_the_error_it_claims() {
    let rules = all_rules();
    rules.par_iter().enumerate().for_each(|(index, rule)| {
        let mut largest = 0.0_f64;
        for trial in (0..5).map(|trial| 5 * index as u32 + trial) {
            let site = [spread(trial, 2.0), spread(trial, 3.0)];
            let steps = [
                [1.0, 1.0],
                [1.0, 1.0],
                [1.0, 0.7 + 0.3 * spread(trial, 5.0)],
                [0.8, 1.0],
                [spread(trial, 5.0), 1.0],
            ][trial as usize % 5];
            let half = (rule.zone() as i32 + 50) / 2 + rule.taps.len() as i32;
            let at = |axis: usize, position: i32| {
                (Precise::from(f64::from(position)) - site[axis]) * steps[axis]
            };
            let axis = (index < designed_rules::<true>().len()).then_some(trial as usize % 2);
            let kernel = |x, y| softened(rule, [at(0, x), at(1, y)], axis);

            let coarse = (-half..=half)
                .map(|y| (-half..=half).map(|x| kernel(2 * x, 2 * y)).collect())
                .collect();
            let first = 2 * (rule.taps.len() as i32 - 1 - half);
            let errors = (first..).zip(refine(coarse, rule.taps)).map(|(y, row)| {
                (first..).zip(row).map(|(x, value)| (value - kernel(x, y)).value()).collect()
            });
            let later = [7, 11].map(|step| rules[step * trial as usize % rules.len()].taps);
            let start =
                f64::from(first) + (later[0].len() - 1) as f64 + (later[1].len() - 1) as f64 / 2.0;

            for (row, values) in
                refine(refine(errors.collect(), later[0]), later[1]).iter().enumerate()
            {
                let distance = ((start + row as f64 / 4.0 - site[1]) * steps[1]).abs();
                let error = values.iter().fold(0.0, |most, value: &f64| value.abs().max(most));
                let beyond = if distance < rule.zone() {
                    f64::INFINITY
                } else {
                    rule.tail() * (rule.zone() / distance).powi(2)
                };
                assert!(
                    error <= rule.error().min(beyond),
                    "{error:e} at {distance}, steps {steps:?}: {rule:?}"
                );
                largest = largest.max(error);
            }
        }
        assert!(largest > 0.02 * rule.error(), "{largest:e}: {rule:?}");
    });
}

#[test]
fn each_filter_is_exact_for_cubics() {
    for rule in all_rules() {
        let moment = |power| {
            rule.taps
                .iter()
                .zip((1..).step_by(2))
                .map(|(tap, x)| tap * f64::from(x).powi(power))
                .sum::<f64>()
        };
        assert!((moment(0) - 0.5).abs() < 2e-16 && moment(2).abs() < 4e-15, "{rule:?}");
    }
    assert_eq!(fixed_rule::<f64>(3, 6).taps, [150.0 / 256.0, -25.0 / 256.0, 3.0 / 256.0]);
    for reach in 2..=MAX_REACH {
        let pairs = fixed_rule::<f32>(reach, 16).taps.iter().zip(fixed_rule::<f64>(reach, 16).taps);
        assert!(
            pairs.map(|(&single, double)| (f64::from(single) - double).abs()).sum::<f64>() < 1e-7
        );
    }
}

#[test]
fn each_softening_is_within_its_peak_and_skirt() {
    for (index, rule) in all_rules().into_iter().enumerate() {
        let is_slope = index < designed_rules::<true>().len();
        for u in (0..400).map(|index| f64::from(index) / 400.0) {
            let allowed = 1.000_001 * if u < 0.25 { rule.peak() } else { rule.skirt() };
            let way = if is_slope { u.sqrt() } else { 1.0 };
            assert!(
                way * change(&rule, u.into(), is_slope).value().abs() <= allowed,
                "{u}: {rule:?}"
            );
        }
        // The bound on a near term's rounding assumes that its polynomial is well conditioned.
        assert!(
            rule.softening.iter().zip(1..).map(|(term, k)| term.abs() * f64::from(k)).sum::<f64>()
                < if is_slope { SLOPE_ROUNDING / 2.0 } else { 5.0 }
        );
    }
}

#[test]
fn no_series_of_filters_gains_more_than_claimed() {
    let rules = all_rules();
    for trial in 0..3000 {
        // The response of five stages to one unit value.
        let mut response = vec![1.0];
        for stage in 0..5 {
            let choice = if trial < rules.len() as u32 {
                trial as usize
            } else {
                (spread(trial * 5 + stage, 7.0).powf(0.5) * 1e6) as usize
            };
            let rule = &rules[choice % rules.len()];
            let mut finer = vec![0.0; 2 * response.len() + 4 * MAX_REACH];
            for (node, value) in
                response.iter().enumerate().map(|(node, value)| (2 * (node + MAX_REACH), value))
            {
                finer[node] += value;
                for (tap, offset) in rule.taps.iter().zip((1..).step_by(2)) {
                    finer[node - offset] += tap * value;
                    finer[node + offset] += tap * value;
                }
            }
            response = finer;
        }
        let gain = |period: usize| {
            (0..period)
                .map(|phase| response[phase..].iter().step_by(period).map(|x| x.abs()).sum())
                .fold(0.0, f64::max)
        };
        assert!(gain(32) <= GAIN && gain(64) <= MIDPOINT_GAIN, "{} {}", gain(32), gain(64));
    }
}

#[test]
fn patches_are_the_difference_of_two_kernels() {
    for in_pieces in [false, true] {
        check_patches::<f64, false>(in_pieces);
        check_patches::<f64, true>(in_pieces);
        check_patches::<f32, false>(in_pieces);
        check_patches::<f32, true>(in_pieces);
    }
}

fn check_patches<T: crate::Real, const SLOPES: bool>(in_pieces: bool) {
    let exact = designed_rules::<SLOPES>();
    let rules: Vec<_> = (0..).map_while(Rule::<T>::designed::<SLOPES>).zip(&exact).collect();
    let pairs = rules.iter().flat_map(|wide| rules.iter().map(move |narrow| (wide, narrow)));
    let mut quick = 0;
    for (trial, (&(wide_in_t, wide), &(narrow_in_t, narrow))) in (0..).zip(pairs) {
        let ratio = if trial % 5 == 0 { CORE } else { 0.05 + 1.2 * spread(trial, 2.0) };
        let radii = [1.0, ratio].map(|ratio| T::of(wide.radius() * ratio).cast::<f64>());
        let [from, to] = [(wide_in_t, radii[0]), (narrow_in_t, radii[1])]
            .map(|(rule, radius)| Some(Softened { rule, radius }));
        let to = to.filter(|_| trial % 5 != 0);
        #[allow(unsafe_code)]
        // SAFETY: both are made of numbers.
        let (mut patches, mut table): ([Patch<T>; 2], _) = unsafe { core::mem::zeroed() };
        Patch::between::<_, SLOPES>(
            [from, to],
            true,
            (&mut patches, in_pieces.then_some(&mut table)),
        );
        let is_polynomial = patches[0].logarithm == T::zero();
        quick += usize::from(if in_pieces { patches[0].piece_terms > 0 } else { is_polynomial });

        for r in (0..160).map(|index| (f64::from(index) / 120.0 * radii[0]).min(1.01 * radii[0])) {
            let [outer, inner] = patches.map(|patch| {
                let way = (r / patch.radius.cast::<f64>()).min(1.0);
                let w = Single(patch.scale * T::of(way * way) - patch.shift);
                let value = if patch.piece_terms > 0 {
                    pieces::at(&table, patch.piece_terms as usize, w)
                } else if patch.logarithm == T::zero() {
                    patch.at::<_, false, SLOPES>(w)
                } else {
                    patch.at::<_, true, SLOPES>(w)
                };
                value.0.cast::<f64>() * if SLOPES { way } else { 1.0 }
            });
            let changed = |rule, radius: f64| {
                change(rule, Precise::from(r) * r / radius / radius, SLOPES).value()
                    * if SLOPES { r } else { radius * radius }
            };
            let size = if SLOPES {
                SLOPE_ROUNDING * (radii[0] + radii[1])
            } else {
                10.0 * (radii[0].powi(2) + radii[1].powi(2))
            };
            let (rounding, overshoot) = (
                size * T::UNIT.cast::<f64>(),
                if SLOPES { SLOPE_OVERSHOOT } else { OVERSHOOT * radii[0] },
            );
            let error = (outer + inner - changed(wide, radii[0])
                + to.map_or(0.0, |_| changed(narrow, radii[1])))
            .abs();
            assert!(
                error <= PATCH_SHARE * wide.error() + rounding,
                "{error:e} at {r}: {radii:?} {wide:?}"
            );
            // A wide patch that holds the narrow kernel too is bounded by that one's peak.
            if is_polynomial && r < radii[1] && (patches[0].piece_terms == 0 || to.is_none()) {
                assert!(
                    (outer - changed(wide, radii[0])).abs() <= overshoot * radii[1],
                    "{radii:?} {wide:?}"
                );
            }
        }
    }
    // Rounding rules out more of the series in f32.
    let one_in = if size_of::<T>() == 4 { 6 } else { 4 };
    assert!(quick > rules.len().pow(2) / one_in, "{quick}");
}
