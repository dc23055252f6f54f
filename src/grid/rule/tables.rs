//! The designed rules, packed at compile time into one array for each kernel and precision.

use super::{Design, FIGURES, Rule, slope_table, value_table};
use crate::Real;
use crate::real::Family;

/// Bounds d·|ln u − softening|, in radii, for every rule of slopes.
const SLOPE_PEAK: f64 = 0.45;

/// Where each rule's numbers start, and its reach. A last entry has where they end.
const fn starts<const COUNT: usize>(designs: &[Design]) -> [(u16, u16); COUNT] {
    let (mut starts, mut index) = ([(0, 0); COUNT], 0);
    while index + 1 < COUNT {
        let Design { taps, softening, .. } = designs[index];
        starts[index].1 = taps.len() as u16;
        starts[index + 1].0 = starts[index].0 + (FIGURES + taps.len() + softening.len()) as u16;
        index += 1;
    }
    starts
}

/// Entry `at` of the rules' numbers.
const fn number(designs: &[Design], is_slope: bool, mut at: usize) -> f64 {
    let mut index = 0;
    while at >= FIGURES + designs[index].taps.len() + designs[index].softening.len() {
        at -= FIGURES + designs[index].taps.len() + designs[index].softening.len();
        index += 1;
    }
    let Design { radius, error, zone, tail, taps, softening } = designs[index];
    // The polynomial at the site, where v = 1, and at half the radius, where v = ¾.
    let (mut centre, mut halfway, mut power) = (0.0, 0.0, softening.len());
    while power > 0 {
        power -= 1;
        centre += softening[power];
        halfway = 0.75 * (halfway + softening[power]);
    }
    let (peak, skirt) = if is_slope {
        (SLOPE_PEAK, SLOPE_PEAK)
    } else {
        (-0.5 * centre, -0.5 * (halfway + 0.5 * core::f64::consts::LN_2))
    };
    match at {
        at if at < FIGURES => [radius, error, tail, peak, skirt, zone][at],
        at if at < FIGURES + taps.len() => taps[at - FIGURES],
        at => softening[at - FIGURES - taps.len()],
    }
}

/// The first `$rules` of a table, as [`Packed`].
macro_rules! packed {
    ($float:ty, $designs:path, $is_slope:expr, $rules:expr) => {{
        static STARTS: [(u16, u16); $rules + 1] = starts(&$designs);
        static NUMBERS: [$float; STARTS[$rules].0 as usize] = {
            let (mut numbers, mut at) = ([0.0; _], 0);
            while at < STARTS[$rules].0 as usize {
                numbers[at] = number(&$designs, $is_slope, at) as $float;
                at += 1;
            }
            numbers
        };
        (&STARTS[..], &NUMBERS[..])
    }};
}

struct Packed;

impl Family for Packed {
    type Of<T: 'static> = (&'static [(u16, u16)], &'static [T]);
}

impl<T: Real> Rule<'_, T> {
    /// A designed rule, in its table's order. `f32` has only those whose error is above its rounding.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn designed<const SLOPES: bool>(index: usize) -> Option<Self> {
        let (starts, numbers) = if SLOPES {
            T::pick::<Packed>(
                packed!(f32, slope_table::DESIGNS, true, 19),
                packed!(f64, slope_table::DESIGNS, true, slope_table::DESIGNS.len()),
            )
        } else {
            T::pick::<Packed>(
                packed!(f32, value_table::DESIGNS, false, 25),
                packed!(f64, value_table::DESIGNS, false, value_table::DESIGNS.len()),
            )
        };
        let (start, end) = (starts.get(index)?, starts.get(index + 1)?);
        Self::new(numbers.get(usize::from(start.0)..usize::from(end.0))?, start.1.into())
    }
}
