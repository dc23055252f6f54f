//! Powell's two-dimensional subtabulation, as section 2 of Luner and Flusser describes it.
//!
//! A level of spacing h leaves out each site's term within a square of half side ρh. Where a stencil
//! would straddle the edge of such a square, the value is summed directly. To compare methods and
//! not instruction sets, those sums use a vectorised logarithm and AVX2 where there is one.

use crate::direct::Terms;

/// Nodes stored beyond each edge. The inner half of them is valid.
const MARGIN: usize = 12;
type Offsets = [(isize, isize); 4];

/// The stencil for odd rows and columns, and the same turned by 45°: (weight, offsets).
const STENCILS: [[(f64, Offsets); 4]; 2] = [
    [(39.0, turns(1, 1)), (-3.0, turns(1, 3)), (-3.0, turns(3, 1)), (-1.0, turns(3, 3))],
    [(39.0, turns(1, 0)), (-3.0, turns(1, 2)), (-3.0, turns(2, 1)), (-1.0, turns(3, 0))],
];

const fn turns(x: isize, y: isize) -> Offsets {
    [(x, y), (-y, x), (-x, -y), (y, -x)]
}

/// t ln t without branches or calls.
#[inline(always)]
fn kernel(t: f64) -> f64 {
    let root_half = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let bits = t.to_bits() + (1f64.to_bits() - root_half);
    let exponent = f64::from_bits((bits >> 52) | (0x433 << 52)) - ((1u64 << 52) + 1023) as f64;
    let significand = f64::from_bits((bits & ((1 << 52) - 1)) + root_half);
    let s = (significand - 1.0) / (significand + 1.0);
    let series = (0..8).rev().fold(0.0, |sum, n| sum * (s * s) + 2.0 / f64::from(2 * n + 1));
    t * (exponent * std::f64::consts::LN_2 + s * series)
}

#[derive(Default)]
struct Level {
    values: Vec<f64>,
    /// Nodes on a side, margins included.
    side: usize,
    spacing: f64,
}

impl Level {
    fn coordinate(&self, index: usize) -> f64 {
        (index as f64 - MARGIN as f64) * self.spacing
    }

    /// The indices within `half` of a coordinate, at least `edge` from either end.
    fn around(&self, centre: f64, half: f64, edge: usize) -> std::ops::Range<usize> {
        let index =
            |x: f64| ((x / self.spacing + MARGIN as f64) as usize).clamp(edge, self.side - edge);
        index(centre - half)..index(centre + half + self.spacing)
    }
}

/// The buffers, kept between runs so that allocation is not timed.
#[derive(Default)]
pub struct Powell {
    levels: Vec<Level>,
    summed: Vec<bool>,
    scratch: Vec<f64>,
}

impl Powell {
    pub fn fill(&mut self, terms: &Terms, rho: f64, side: usize, output: &mut [f64]) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn vectorised(
                powell: &mut Powell,
                terms: &Terms,
                rho: f64,
                side: usize,
                output: &mut [f64],
            ) {
                powell.run(terms, rho, side, output);
            }
            #[allow(unsafe_code)]
            // SAFETY: the processor has AVX2.
            return unsafe { vectorised(self, terms, rho, side, output) };
        }
        self.run(terms, rho, side, output);
    }

    #[inline(always)]
    fn run(&mut self, terms: &Terms, rho: f64, side: usize, output: &mut [f64]) {
        let stages = (0..).find(|stages| (side - 1).div_ceil(1 << stages) < 28).unwrap();
        let mut levels = std::mem::take(&mut self.levels);
        levels.resize_with(stages + 1, Level::default);
        for (stage, level) in levels.iter_mut().enumerate() {
            level.side = (side - 1).div_ceil(1 << stage) + 1 + 2 * MARGIN;
            level.spacing = terms.cell * f64::from(1 << stage);
            level.values.resize(level.side * level.side, 0.0);
        }
        self.scratch.resize(terms.x.len(), 0.0);

        let top = &mut levels[stages];
        for row in MARGIN / 2..top.side - MARGIN / 2 {
            for column in MARGIN / 2..top.side - MARGIN / 2 {
                self.sum(terms, top, [column, row], rho * top.spacing / 2.0);
            }
        }
        for stage in (0..stages).rev() {
            let [fine, coarse] = levels.get_disjoint_mut([stage, stage + 1]).unwrap();
            self.refine(terms, rho, coarse, fine);
            let outer = rho * fine.spacing;
            restore_terms(terms, fine, if stage == 0 { 0.0 } else { outer / 2.0 }, outer);
        }
        let rows = levels[0].values.chunks(levels[0].side).skip(MARGIN);
        for (target, row) in output.chunks_mut(side).zip(rows) {
            target.copy_from_slice(&row[MARGIN..MARGIN + side]);
        }
        self.levels = levels;
    }

    /// Sets a node to the sum of the terms of all sites at least `excluded` away on some axis.
    #[inline(always)]
    fn sum(&mut self, terms: &Terms, level: &mut Level, [column, row]: [usize; 2], excluded: f64) {
        let (x, y) = (level.coordinate(column), level.coordinate(row));
        let sites = terms.x.iter().zip(&terms.y).zip(&terms.weights);
        for (term, ((site_x, site_y), weight)) in self.scratch.iter_mut().zip(sites) {
            let (dx, dy) = (x - site_x, y - site_y);
            let counts = (dx.abs() >= excluded) | (dy.abs() >= excluded);
            *term = kernel(dx * dx + dy * dy) * if counts { *weight } else { 0.0 };
        }
        let (blocks, rest) = self.scratch.as_chunks::<4>();
        let lanes =
            blocks.iter().fold([0.0; 4], |sum, block| std::array::from_fn(|i| sum[i] + block[i]));
        level.values[row * level.side + column] =
            terms.plane(x, y) + lanes.iter().chain(rest).sum::<f64>();
    }

    #[inline(always)]
    fn refine(&mut self, terms: &Terms, rho: f64, coarse: &Level, fine: &mut Level) {
        let side = fine.side;
        for row in (0..side).step_by(2) {
            let source = &coarse.values[(row + MARGIN) / 2 * coarse.side + MARGIN / 2..];
            for (pair, value) in fine.values[row * side..][..side].chunks_mut(2).zip(source) {
                pair[0] = *value;
            }
        }
        self.summed.clear();
        self.summed.resize(side * side, false);
        let half = rho * fine.spacing;

        for (pass, stencil) in STENCILS.iter().enumerate() {
            let edge = 3 * (pass + 1);
            // The parity of the columns that this pass fills in a row.
            let parity = |row: usize| {
                if pass == 0 { (row % 2 == 1).then_some(1) } else { Some(1 - row % 2) }
            };
            for row in edge..side - edge {
                let Some(parity) = parity(row) else { continue };
                for column in (edge + (edge + parity) % 2..side - edge).step_by(2) {
                    let at = row * side + column;
                    let mut sum = 0.0;
                    for (weight, offsets) in stencil {
                        let node = |(x, y): (isize, isize)| {
                            fine.values[at.wrapping_add_signed(y * side as isize + x)]
                        };
                        sum += weight / 128.0
                            * ((node(offsets[0]) + node(offsets[1]))
                                + (node(offsets[2]) + node(offsets[3])));
                    }
                    fine.values[at] = sum;
                }
            }
            let reach = 3.0 * fine.spacing;
            for (&x, &y) in terms.x.iter().zip(&terms.y) {
                for row in fine.around(y, half + reach, edge) {
                    for column in fine.around(x, half + reach, edge) {
                        let distance = (fine.coordinate(column) - x)
                            .abs()
                            .max((fine.coordinate(row) - y).abs());
                        let straddles =
                            (distance - half).abs() <= reach && parity(row) == Some(column % 2);
                        if straddles
                            && !std::mem::replace(&mut self.summed[row * side + column], true)
                        {
                            self.sum(terms, fine, [column, row], half);
                        }
                    }
                }
            }
        }
    }
}

/// Adds each site's term between two squares around it.
#[inline(always)]
fn restore_terms(terms: &Terms, level: &mut Level, inner: f64, outer: f64) {
    for ((&x, &y), &weight) in terms.x.iter().zip(&terms.y).zip(&terms.weights) {
        let columns = level.around(x, outer, 0);
        for row in level.around(y, outer, 0) {
            let (dy, spacing) = (level.coordinate(row) - y, level.spacing);
            let values = &mut level.values[row * level.side..][columns.clone()];
            for (value, column) in values.iter_mut().zip(columns.start as i32 - MARGIN as i32..) {
                let dx = f64::from(column) * spacing - x;
                let distance = if dx.abs() > dy.abs() { dx.abs() } else { dy.abs() };
                let counts = (distance >= inner) & (distance < outer);
                *value += kernel(dx * dx + dy * dy) * if counts { weight } else { 0.0 };
            }
        }
    }
}
