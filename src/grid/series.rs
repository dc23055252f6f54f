//! The top level by local series, for when there are too many sites and nodes for the direct sum.
//!
//! The level is cut into *blocks* of 8×8 nodes, those are grouped into blocks of 16×16, and so on. A site is
//! *far* from a block of radius r if its offset d from the centre has |d| ≥ 2r. With complex numbers, ρ = r/d,
//! L = ln |d| and ζ = (node − centre)/r, its kernel there is Re Σ (Bₖ + |ζ|²·Aₖ)·ζᵏ, where
//!
//! | k | Bₖ | Aₖ |
//! |---|---|---|
//! | 0 | \|d\|²·L | r²·(L + 1) |
//! | 1 | −\|d\|²·(2L + 1)·ρ | −r²·ρ/2 |
//! | 2, 3, … | \|d\|²·ρᵏ/(k(k − 1)) | −r²·ρᵏ/(k(k + 1)) |
//!
//! A block takes over its parent's series, moved to its own centre, and adds the sites that are far from it but
//! not from its parent. Only the sites near a smallest block are summed node by node. So a site costs about 25
//! series for each size of block, however many nodes there are. Only one row of blocks of each size is kept.

use super::ladder::{BLOCK_SIDE as SIDE, Level, Orders};
use super::lattice::Axis;
use crate::math::Twofold;
use crate::math::log::{SHORT_TERMS, ln, ln_short, short_series};
use crate::simd::{Arithmetic, Bundle, Isa, Single, Token, Vector, dispatch, lanes, rolled, total};
use crate::{Real, Spline};

/// A site is far from a block from this many radii on.
pub(super) const FAR: f64 = 2.0;
/// The most terms of a series.
pub(super) const MAX_TERMS: usize = 40;
/// Sites are sorted into far and near in groups, and summed once over half a chunk of them is waiting.
const GROUP: usize = 64;
pub(super) const CHUNK: usize = 256;
/// Vectors of sites that go through the powers together, to overlap their chains of products.
const ABREAST: usize = 2;

/// The real and imaginary parts of Bₖ, then those of Aₖ.
type Term = [f64; 4];

/// Half the diagonal of a block, to the outer edges of its nodes' cells. So it is twice its children's.
pub(super) fn radius(steps: [f64; 2], size: usize) -> f64 {
    0.5 * (SIDE << size) as f64 * Single(steps[0] * steps[0] + steps[1] * steps[1]).sqrt().0
}

/// Where a block is.
#[derive(Clone, Copy)]
struct Block {
    centre: [Twofold<Single<f64>>; 2],
    radius: f64,
}

impl Block {
    /// A site's offset from the centre on an axis.
    #[inline(always)]
    fn offset<T: Real>(&self, axis: usize, site: T) -> f64 {
        (site.cast::<f64>() - self.centre[axis].high.0) - self.centre[axis].low.0
    }

    /// Has a bit set for each of up to [`GROUP`] sites that is not far.
    #[inline(never)]
    fn near<T: Real>(&self, token: Token, x: &[T], y: &[T]) -> u64 {
        token.run_plain(
            #[inline(always)]
            || {
                let mut bits = 0;
                for (site, (&x, &y)) in x.iter().zip(y).enumerate() {
                    let (dx, dy) = (self.offset(0, x), self.offset(1, y));
                    bits |=
                        u64::from(dx * dx + dy * dy < (FAR * FAR) * (self.radius * self.radius))
                            << (site % GROUP);
                }
                bits
            },
        )
    }
}

/// Some sites' offsets from a block's centre, and their weights. There is room to pad the last vectors.
struct Sites {
    columns: [[f64; CHUNK + 8 * ABREAST]; 3],
    count: usize,
}

impl Sites {
    /// Adds those of a group whose bits are set.
    #[inline(never)]
    fn extend<T: Real>(&mut self, mut bits: u64, block: &Block, [x, y, weights]: [&[T]; 3]) {
        while bits != 0 {
            let (site, at) = (bits.trailing_zeros() as usize, self.count);
            (self.columns[0][at], self.columns[1][at]) =
                (block.offset(0, x[site]), block.offset(1, y[site]));
            (self.columns[2][at], self.count, bits) =
                (weights[site].cast(), at + 1, bits & (bits - 1));
        }
    }
}

/// One channel of a spline on a level.
pub(super) struct Blocks<'a, T> {
    spline: &'a Spline<'a, T>,
    level: &'a Level,
    orders: Orders,
    axes: [Axis<f64>; 2],
    steps: [f64; 2],
    /// For a parent's first row of children and for its second, the powers of the directions to them.
    turns: [[Pair; MAX_TERMS]; 2],
    /// Of the sites that are near a parent, some that are far from one child, and some that are near it.
    sorted: [Sites; 2],
}

impl<'a, T: Real> Blocks<'a, T> {
    pub fn new(
        spline: &'a Spline<'a, T>,
        axes: [Axis<f64>; 2],
        level: &'a Level,
        orders: Orders,
    ) -> Self {
        let steps = [0, 1].map(|axis| axes[axis].step(level.shift[axis]));
        let sorted = [0; 2].map(|_| Sites { columns: [[0.0; _]; 3], count: 0 });
        let [x, y] = steps.map(|step| 0.5 * SIDE as f64 * step / radius(steps, 0));
        let mut turns = [[[1.0, 1.0, 0.0, 0.0]; MAX_TERMS]; 2];
        for k in 1..orders.0.iter().fold(0, |most, &terms| terms.max(most)).into() {
            (turns[0][k], turns[1][k]) = (
                product(turns[0][k - 1], [-x, x, -y, -y]),
                product(turns[1][k - 1], [-x, x, y, y]),
            );
        }
        Self { spline, level, orders, axes, steps, turns, sorted }
    }

    /// Gives `each` the first column and the values of every smallest block that starts at a row. `kept` has
    /// this channel's series from the row of blocks before, unless this is the first.
    pub fn sum_row(
        &mut self,
        channel: usize,
        (row, is_first): (usize, bool),
        kept: &mut [f64],
        each: &mut dyn FnMut(usize, &[[f64; SIDE]; SIDE]),
    ) {
        let (mut rest, mut parents): (&mut [Term], &[Term]) = (kept.as_chunks_mut().0, &[]);
        let mut series = [[[0.0; 4]; MAX_TERMS]; 2];
        for size in (0..self.orders.sizes()).rev() {
            let own;
            (own, rest) = rest.split_at_mut(self.orders.kept(self.level, size));
            let (side, terms) = (SIDE << size, usize::from(self.orders.0[size]));
            let count = if is_first || row % side == 0 {
                (self.level.nodes[0] as usize).div_ceil(side)
            } else {
                0
            };
            for first in (0..count).step_by(2) {
                let mut values = [[[0.0; SIDE]; SIDE]; 2];
                self.sum_pair(
                    (channel, size),
                    [first, row / side],
                    parents,
                    &mut series,
                    &mut values,
                );
                for (column, (series, values)) in (first..count).zip(series.iter().zip(&mut values))
                {
                    if size > 0 {
                        own[column * terms..][..terms].copy_from_slice(&series[..terms]);
                    } else {
                        let offsets = self.steps.map(|step| step / radius(self.steps, 0));
                        add_series(self.spline.header.token, &series[..terms], offsets, values);
                        each(column * SIDE, values);
                    }
                }
            }
            parents = own;
        }
    }

    #[inline(never)]
    fn block(&self, size: usize, index: [usize; 2]) -> Block {
        let centre = [0, 1].map(|axis| {
            let first = self.axes[axis]
                .exactly_at(self.level.position(axis, (index[axis] * (SIDE << size)) as u32));
            first.plus(Single(self.steps[axis] * 0.5 * ((SIDE << size) - 1) as f64)).normalised()
        });
        Block { centre, radius: radius(self.steps, size) }
    }

    /// Makes the series of up to two adjacent blocks that have one parent. If they are of the smallest size, it
    /// also sums their near sites into `values`.
    #[inline(never)]
    fn sum_pair(
        &mut self,
        (channel, size): (usize, usize),
        [column, row]: [usize; 2],
        parents: &[Term],
        series: &mut [[Term; MAX_TERMS]; 2],
        values: &mut [[[f64; SIDE]; SIDE]; 2],
    ) {
        let (spline, token, terms) =
            (self.spline, self.spline.header.token, usize::from(self.orders.0[size]));
        let ([x, y], weights) = (spline.sites(), spline.weights(channel));
        let blocks = [0, 1].map(|child| self.block(size, [column + child, row]));
        let parent =
            (size + 1 < self.orders.sizes()).then(|| self.block(size + 1, [column / 2, row / 2]));
        if parent.is_some() {
            let (length, [first, second]) = (usize::from(self.orders.0[size + 1]), &mut *series);
            let (parent, turns) = (&parents[column / 2 * length..][..length], &self.turns[row % 2]);
            token.run_plain(
                #[inline(always)]
                || move_series(parent, turns, [&mut first[..terms], &mut second[..terms]]),
            );
        } else {
            let [constant, along_x, along_y, _] =
                spline.records()[channel].affine.map(|term| term.cast::<f64>());
            for (series, Block { centre: [x, y], radius }) in series.iter_mut().zip(&blocks) {
                series.fill([0.0; 4]);
                series[0][0] = constant + along_x * x.high.0 + along_y * y.high.0;
                series[1][..2].copy_from_slice(&[along_x * radius, -along_y * radius]);
            }
        }

        let children =
            if (column + 1) * (SIDE << size) < self.level.nodes[0] as usize { 2 } else { 1 };
        // The sites are in order of y, and those near the parent lie in a strip.
        let (start, end) = parent.map_or((0, y.len()), |parent| {
            let before =
                |limit: f64| y.partition_point(|&y| parent.offset(1, y) < limit * parent.radius);
            (before(-1.001 * FAR), before(1.001 * FAR))
        });
        for ((series, values), block) in series.iter_mut().zip(values).zip(&blocks).take(children) {
            let [far, near] = &mut self.sorted;
            for first in (start..end).step_by(GROUP) {
                let last = end.min(first + GROUP);
                let group @ [x, y, _] = [&x[first..last], &y[first..last], &weights[first..last]];
                let candidates = parent
                    .as_ref()
                    .map_or(u64::MAX >> (GROUP - x.len()), |parent| parent.near(token, x, y));
                let nearer = if candidates == 0 { 0 } else { block.near(token, x, y) };
                far.extend(candidates & !nearer, block, group);
                near.extend(if size == 0 { candidates & nearer } else { 0 }, block, group);
                let least = if last == end { 0 } else { CHUNK / 2 };
                if far.count > least {
                    add_far(token, far, block.radius, &mut series[..terms]);
                    far.count = 0;
                }
                if near.count > least {
                    add_near(token, near, self.steps, values);
                    near.count = 0;
                }
            }
        }
    }
}

/// A complex number for each of two blocks: both real parts, then both imaginary ones.
type Pair = [f64; 4];

#[inline(always)]
fn product([a, b, c, d]: Pair, [x, y, z, w]: Pair) -> Pair {
    [a * x - c * z, b * y - d * w, c * x + a * z, d * y + b * w]
}

#[inline(always)]
fn plus<const N: usize>(mut sum: [f64; N], term: [f64; N]) -> [f64; N] {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
    sum
}

/// Writes the first terms of a parent's series about the centres of two children, which are at ζ = s/2 with
/// |s| = 1. `turns` has the powers of their s.
///
/// With a child's ζ′ = s·η, the parent's ζ is s(1 + η)/2, and its |ζ|² is (1 + η + conj η + |η|²)/4. So,
/// between turning the terms by sᵏ and turning them back, there are only additions.
#[inline(always)]
fn move_series(parent: &[Term], turns: &[Pair; MAX_TERMS], [first, second]: [&mut [Term]; 2]) {
    // Entry k + 1 has the pairs Bₖ and Aₖ.
    let (mut moved, mut scale) = ([[0.0; 8]; MAX_TERMS + 5], 1.0);
    for ((term, &[a, b, c, d]), turn) in moved[1..].iter_mut().zip(parent).zip(turns) {
        let turn = [scale * turn[0], scale * turn[1], scale * turn[2], scale * turn[3]];
        term[..4].copy_from_slice(&product([a, a, b, b], turn));
        term[4..].copy_from_slice(&product([0.25 * c, 0.25 * c, 0.25 * d, 0.25 * d], turn));
        scale *= 0.5;
    }
    // Each pass of Horner's scheme leaves one more coefficient of a power of η. Four passes run together.
    for done in (1..=parent.len().min(first.len() + 1)).step_by(4) {
        let Some(([x, y, z], rest)) =
            moved[done..=parent.len().max(done + 2)].split_first_chunk_mut()
        else {
            return;
        };
        let [mut a, mut b, mut c, mut d] = [[0.0; 8]; 4];
        for term in rest.iter_mut().rev() {
            a = plus(a, *term);
            b = plus(b, a);
            c = plus(c, b);
            d = plus(d, c);
            *term = d;
        }
        a = plus(a, *z);
        b = plus(b, a);
        (*z, a) = (plus(c, b), plus(a, *y));
        (*y, *x) = (plus(b, a), plus(a, *x));
    }
    let [.., a, b, c, d] = moved[1];
    let halves = |term: &[f64; 8]| {
        [[term[0], term[1], term[2], term[3]], [term[4], term[5], term[6], term[7]]]
    };
    for (k, (((first, second), turn), terms)) in
        first.iter_mut().zip(second).zip(turns).zip(moved.windows(3)).enumerate()
    {
        // η raises A's powers into B. Its conjugate lowers them within A, but for the constant, which goes to B₁.
        let ([_, before], [own_b, own_a], [_, after]) =
            (halves(&terms[0]), halves(&terms[1]), halves(&terms[2]));
        let (raised, back) = (
            if k == 1 { plus(before, [a, b, -c, -d]) } else { before },
            [turn[0], turn[1], -turn[2], -turn[3]],
        );
        let (b, a) =
            (product(plus(own_b, plus(own_a, raised)), back), product(plus(own_a, after), back));
        (*first, *second) = ([b[0], b[2], a[0], a[2]], [b[1], b[3], a[1], a[3]]);
    }
}

/// Adds far sites to a series.
#[inline(never)]
fn add_far(token: Token, sites: &mut Sites, radius: f64, series: &mut [Term]) {
    #[inline(always)]
    fn sums<I: Isa>(isa: I, sites: &Sites, radius: f64, totals: &mut [Term]) {
        let (lanes, zero) = (lanes::<I, f64>(), isa.splat(0.0));
        // The sums of w·|d|²·ρᵏ and of w·ρᵏ. The first has w·|d|²·L, the two parts of w·|d|²·(2L + 1)·ρ, and
        // w·(L + 1).
        let mut sums = [[zero; 4]; MAX_TERMS];
        let Some((first, powers)) = sums[..totals.len()].split_first_mut() else { return };
        for at in (0..sites.count).step_by(ABREAST * lanes) {
            let mut columns = [Bundle([zero; ABREAST]); 3];
            for (vectors, column) in columns.iter_mut().zip(&sites.columns) {
                for (part, vector) in vectors.0.iter_mut().enumerate() {
                    *vector = isa.load(&column[at + part * lanes..]);
                }
            }
            let [dx, dy, weight] = columns;
            let square = dx.mul_add(dx, dy * dy);
            let (logarithm, inverse) =
                (ln(square) * square.constant(0.5), square.constant(radius) / square);
            let (ratio, one) = ([dx * inverse, -(dy * inverse)], square.constant(1.0));
            let mut power = [weight * ratio[0], weight * ratio[1]];
            let slope = square * (logarithm + logarithm + one);
            let terms = [
                weight * square * logarithm,
                power[0] * slope,
                power[1] * slope,
                weight * (logarithm + one),
            ];
            for (sum, term) in first.iter_mut().zip(terms) {
                *sum = *sum + (term.0[0] + term.0[1]);
            }
            for sum in powers.iter_mut() {
                for part in 0..2 {
                    let Bundle([a, b]) = power[part];
                    sum[part] = a.mul_add(square.0[0], b.mul_add(square.0[1], sum[part]));
                    sum[2 + part] = sum[2 + part] + (a + b);
                }
                power = [
                    (-power[1]).mul_add(ratio[1], power[0] * ratio[0]),
                    power[1].mul_add(ratio[0], power[0] * ratio[1]),
                ];
            }
        }
        for (totals, sums) in totals.iter_mut().zip(&sums) {
            *totals = if lanes < 4 {
                [total(&sums[0]), total(&sums[1]), total(&sums[2]), total(&sums[3])]
            } else {
                // Two rounds of interleaving leave the four sums in turn.
                let ([a, b], [c, d]) = (sums[0].interleave(sums[2]), sums[1].interleave(sums[3]));
                let [low, high] = (a + b).interleave(c + d);
                (low + high)
                    .lanes()
                    .as_chunks()
                    .0
                    .iter()
                    .fold([0.0; 4], |sum, &part| plus(sum, part))
            };
        }
    }

    // The last vectors are filled with sites of no weight.
    for (column, padding) in sites.columns.iter_mut().zip([FAR * radius, 0.0, 0.0]) {
        column[sites.count..][..8 * ABREAST].fill(padding);
    }
    let mut totals = [[0.0; 4]; MAX_TERMS];
    let used = &mut totals[..series.len()];
    dispatch!(token.with_vectors(), isa => isa.run(#[inline(always)] || sums(isa, sites, radius, used)));

    /// 1/(k(k + 1)).
    const FACTORS: [f64; MAX_TERMS] = {
        let (mut factors, mut k) = ([0.0; MAX_TERMS], 1);
        while k < MAX_TERMS {
            (factors[k], k) = (1.0 / (k * (k + 1)) as f64, k + 1);
        }
        factors
    };
    let ([value, slope_real, slope_imaginary, bend], square) = (totals[0], radius * radius);
    (series[0][0], series[0][2]) = (series[0][0] + value, series[0][2] + square * bend);
    (series[1][0], series[1][1]) = (series[1][0] - slope_real, series[1][1] - slope_imaginary);
    for k in 1..series.len() {
        let factors = [FACTORS[k - 1], -square * FACTORS[k]];
        (0..4).for_each(|part| series[k][part] += factors[part / 2] * totals[k][part]);
    }
}

/// Rows of a smallest block that go through a formula together.
const ROWS: usize = 4;

/// Gives `part` every piece of a smallest block that is one vector wide and [`ROWS`] high, as its nodes'
/// offsets from the centre, and adds the results to `values`.
#[inline(always)]
fn add_to_block<I: Isa>(
    isa: I,
    steps: [f64; 2],
    values: &mut [[f64; SIDE]; SIDE],
    part: impl Fn([Bundle<I::Vector<f64>, ROWS>; 2]) -> Bundle<I::Vector<f64>, ROWS>,
) {
    let offset = |node: usize| node as f64 - 0.5 * (SIDE - 1) as f64;
    for (group, rows) in
        values.as_chunks_mut::<ROWS>().0.iter_mut().enumerate().take(rolled(SIDE / ROWS))
    {
        let mut y = Bundle::repeat(isa.splat(0.0));
        for (row, y) in y.0.iter_mut().enumerate() {
            *y = isa.splat(offset(group * ROWS + row) * steps[1]);
        }
        for first in (0..rolled(SIDE))
            .step_by(lanes::<I, f64>())
            .map(|first| first.min(SIDE - lanes::<I, f64>()))
        {
            let x = (isa.gather(offset) + isa.splat(first as i32 as f64)) * isa.splat(steps[0]);
            for (row, sum) in rows.iter_mut().zip(part([Bundle::repeat(x), y]).0) {
                (isa.load(&row[first..]) + sum).store(&mut row[first..]);
            }
        }
    }
}

/// Adds near sites' terms to the values of a smallest block.
#[inline(never)]
fn add_near(token: Token, sites: &Sites, steps: [f64; 2], values: &mut [[f64; SIDE]; SIDE]) {
    #[inline(always)]
    fn add<I: Isa>(isa: I, sites: &Sites, steps: [f64; 2], values: &mut [[f64; SIDE]; SIDE]) {
        let ([xs, ys, weights], series) =
            (&sites.columns, short_series::<I::Vector<f64>>(SHORT_TERMS[1]));
        add_to_block(
            isa,
            steps,
            values,
            #[inline(always)]
            |[x, y]| {
                let mut sum = x.constant(0.0);
                for ((&site_x, &site_y), &weight) in xs[..sites.count].iter().zip(ys).zip(weights) {
                    let (dx, dy) = (x - x.like(site_x), y - y.like(site_y));
                    let t = dy.mul_add(dy, dx.mul_add(dx, x.constant(f64::MIN_POSITIVE)));
                    sum = (t * ln_short(t, series)).mul_add(x.like(weight), sum);
                }
                sum * x.constant(0.5)
            },
        );
    }
    dispatch!(token.with_vectors(), isa => isa.run(#[inline(always)] || add(isa, sites, steps, values)));
}

/// Adds a smallest block's series to its values. `steps` are in radii.
#[inline(never)]
fn add_series(token: Token, series: &[Term], steps: [f64; 2], values: &mut [[f64; SIDE]; SIDE]) {
    #[inline(always)]
    fn add<I: Isa>(isa: I, series: &[Term], steps: [f64; 2], values: &mut [[f64; SIDE]; SIDE]) {
        add_to_block(
            isa,
            steps,
            values,
            #[inline(always)]
            |[x, y]| {
                let (square, mut real, mut imaginary) =
                    (x.mul_add(x, y * y), x.constant(0.0), x.constant(0.0));
                for term in series.iter().rev() {
                    let own_real = square.mul_add(x.like(term[2]), x.like(term[0]));
                    let own_imaginary = square.mul_add(x.like(term[3]), x.like(term[1]));
                    (real, imaginary) = (
                        real.mul_add(x, (-imaginary).mul_add(y, own_real)),
                        imaginary.mul_add(x, real.mul_add(y, own_imaginary)),
                    );
                }
                real
            },
        );
    }
    dispatch!(token.with_vectors(), isa => isa.run(#[inline(always)] || add(isa, series, steps, values)));
}
