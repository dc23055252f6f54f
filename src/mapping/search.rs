//! Finding where a mapping turns over, by sampling its determinant in cells that are halved as needed.
//!
//! Between samples the determinant can fall in two ways. The smooth part falls by less than it changes
//! from one sample to the next. And a site nearby adds w·gᵀ to the Jacobian J, where w has its weights
//! and g is the part of its kernel's slope that the samples do not show; that changes the determinant by
//! gᵀ·adj(J)·w. A cell is halved until the two together cannot reach zero, or the samples show the fold.

use super::jacobian::{Jacobian, Point, image, sample};
use crate::math::kernel::Kind;
use crate::spline::squared_length;
use crate::{Error, Real, Spline};

/// The search covers the sites' bounding box and this many times its size on every side.
const MARGIN: f64 = 1.5;
/// The halvings of the longest side before any cell is sampled, at the edge of any fold, and at most.
const FIRST_DEPTH: u32 = 3;
const EDGE_DEPTH: u32 = 5;
const LAST_DEPTH: u32 = 26;
/// A cell has 5×5 or 3×3×3 samples.
const SAMPLES: usize = 27;
/// No cell is halved once this many have been, and this many more for each site.
const MOST_HALVED: [usize; 2] = [1024, 32];

/// The lowest corner and the highest.
pub(super) type Corners<T> = [Point<T>; 2];

/// A part of the searched box. An axis is first halved after `lags` of the longest one's halvings,
/// which keeps cells about square.
#[derive(Clone, Copy)]
struct Cell {
    depth: u32,
    index: [u32; 3],
    lags: [u32; 3],
}

impl Cell {
    fn halve(&mut self) {
        self.depth += 1;
        self.index = self.index.map(|index| 2 * index);
    }

    /// Moves to the next cell of its own parent, or of an ancestor. Returns false after the last.
    fn advance(&mut self) -> bool {
        while self.depth > 0 {
            for (index, lag) in self.index.iter_mut().zip(self.lags) {
                if self.depth > lag {
                    *index ^= 1;
                    if *index % 2 == 1 {
                        return true;
                    }
                }
            }
            self.depth -= 1;
            self.index = self.index.map(|index| index / 2);
        }
        false
    }
}

/// Gives `found` boxes that cover the images of the points at which the determinant times `sign` is
/// not positive, or is too near zero to tell.
pub(super) fn find_folded<T: Real>(
    spline: &Spline<T>,
    sign: T,
    mut found: impl FnMut(Corners<T>),
) -> Result<(), Error> {
    let frame = &spline.header.frame;
    let sides = [0, 1, 2].map(|axis| frame.high[axis] - frame.low[axis]);
    let longest = sides.into_iter().fold(T::zero(), T::larger);
    let lags = sides.map(|side| (longest / side).exponent() as u32);
    let mut cell = Cell { depth: 0, index: [0; 3], lags };
    let mut halvings_left =
        spline.site_count().saturating_mul(MOST_HALVED[1]).saturating_add(MOST_HALVED[0]);
    loop {
        while cell.depth < FIRST_DEPTH {
            cell.halve();
        }
        let survey = Survey::new(spline, sign, &cell)?;
        if survey.is_unsettled(cell.depth < EDGE_DEPTH)
            && cell.depth < LAST_DEPTH
            && halvings_left > 0
        {
            halvings_left -= 1;
            cell.halve();
            continue;
        }
        for sample in survey.doubtful() {
            let (image, reach) = (image(spline, sample.point)?, survey.reach);
            found(
                [-T::one(), T::one()]
                    .map(|sign| [0, 1, 2].map(|channel| image[channel] + sign * reach[channel])),
            );
        }
        if !cell.advance() {
            return Ok(());
        }
    }
}

#[derive(Clone, Copy)]
struct Sample<T> {
    /// Positive if the mapping keeps its orientation.
    determinant: T,
    point: Point<T>,
}

/// What one cell's samples show.
struct Survey<T> {
    samples: heapless::Vec<Sample<T>, SAMPLES>,
    /// How far each channel may move between a sample and the points that it stands for.
    reach: Point<T>,
    /// How far the determinant may fall between them: smoothly, and by the sites nearby.
    smooth_fall: T,
    hidden_fall: T,
}

impl<T: Real> Survey<T> {
    fn new(spline: &Spline<T>, sign: T, cell: &Cell) -> Result<Self, Error> {
        let (frame, dims, records) = (&spline.header.frame, spline.dims(), spline.records());
        let side: usize = if dims == 2 { 5 } else { 3 };
        let (mut first, mut spacing) = ([T::zero(); 3], [T::zero(); 3]);
        for axis in 0..dims {
            let extent = frame.high[axis] - frame.low[axis];
            let share = T::power_of_two(-(cell.depth.saturating_sub(cell.lags[axis]) as i32));
            let length = extent * T::of(1.0 + 2.0 * MARGIN) * share;
            first[axis] = frame.low[axis] - extent * T::of(MARGIN)
                + T::of_count(cell.index[axis] as usize) * length;
            spacing[axis] = length / T::of_count(side - 1);
        }
        let (count, periods) = (side.pow(dims as u32), [1, side, side * side]);
        let point = |index: usize| {
            [0, 1, 2].map(|axis| {
                let steps = T::of_count(index / periods[axis] % side);
                frame.unmap(axis, first[axis] + steps * spacing[axis])
            })
        };

        let (mut samples, mut mean) = (heapless::Vec::new(), Jacobian([[T::zero(); 3]; 3]));
        let mut reach = [T::zero(); 3];
        sample(spline, count, point, |jacobian| {
            for ((reach, row), record) in reach.iter_mut().zip(jacobian.0).zip(records) {
                *reach = reach.larger(crate::linalg::dot(&row.map(T::abs), &spacing) * record.gain);
            }
            let share = T::of_count(count).recip();
            crate::linalg::add_scaled(mean.0.as_flattened_mut(), share, jacobian.0.as_flattened());
            let (determinant, point) = (sign * jacobian.determinant(), point(samples.len()));
            _ = samples.push(Sample { determinant, point });
        })?;

        let mut largest_step = T::zero();
        for (index, sample) in samples.iter().enumerate() {
            for period in periods.into_iter().filter(|period| index / period % side > 0) {
                let step = sample.determinant - samples[index - period].determinant;
                largest_step = largest_step.larger(step.abs());
            }
        }
        let widest = spacing.into_iter().fold(T::zero(), T::larger);
        let nearby = [
            first.map(|at| at - widest),
            [0, 1, 2].map(|axis| first[axis] + T::of_count(side - 1) * spacing[axis] + widest),
        ];
        let hidden_fall = hidden_fall(spline, &mean, nearby, widest);
        Ok(Self { samples, reach, smooth_fall: T::of(0.5) * largest_step, hidden_fall })
    }

    /// The samples near which the determinant may not be positive.
    fn doubtful(&self) -> impl Iterator<Item = &Sample<T>> {
        let fall = self.smooth_fall + self.hidden_fall;
        self.samples.iter().filter(move |sample| sample.determinant <= fall)
    }

    /// Whether smaller cells could clear some doubt, where no fold shows or its edge is not yet sharp.
    fn is_unsettled(&self, is_coarse: bool) -> bool {
        let is_folded = |sample: &Sample<T>| sample.determinant <= T::zero();
        self.doubtful().any(|sample| !is_folded(sample))
            && (is_coarse
                || self.hidden_fall > self.smooth_fall
                || !self.samples.iter().any(is_folded))
    }
}

/// The most that the sites in a box change the determinant unseen by samples of some spacing.
fn hidden_fall<T: Real>(
    spline: &Spline<T>,
    jacobian: &Jacobian<T>,
    [low, high]: Corners<T>,
    spacing: T,
) -> T {
    let (axes, dims) = (spline.axes(), spline.dims());
    let [first, end] = [low[1], high[1]].map(|y| axes[1].partition_point(|&site| site < y));
    let is_inside =
        |&site: &usize| (0..dims).all(|axis| (low[axis]..=high[axis]).contains(&axes[axis][site]));
    let (mut total, mut count) = (T::zero(), 0);
    for site in (first..end).filter(is_inside) {
        let mut weights = [T::zero(); 3];
        (0..dims).for_each(|channel| weights[channel] = spline.weights(channel)[site]);
        total += squared_length(jacobian.adjugate_times(weights)).sqrt();
        count += 1;
    }
    // The slope of −r is 1 at every distance. Close samples see a lone site's from most directions.
    // Further out the rest of the spline masks it, and two sites can cancel.
    match spline.header.kind {
        Kind::Space if count < 2 && spacing < T::of(1e-3) => total * T::of(0.3),
        Kind::Space => total,
        Kind::Plane | Kind::SpaceLog => total * spacing,
    }
}
