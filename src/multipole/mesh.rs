//! The downward pass: cells that cover a rectangle, each with a local series and a list of near nodes.
//!
//! The rectangle's sides are as √2 to 1, so halving the longer gives cells of one shape. They are made
//! level by level, so if the memory runs out it is the finest that are missing. That costs speed, not
//! accuracy.

use core::f64::consts::FRAC_1_SQRT_2;
use core::ops::Range;

use super::rounded;
use super::series::{Complex, Series, TERMS, terms_for};
use super::sources::{Sources, Strength};
use super::tree::{LEAF, Node, Tree, distance};
use crate::Error;
use crate::math::derivative::slope_envelope;
use crate::math::kernel::{Kind, PLAIN_ROUNDING};
use crate::memory::{Arena, Plain, Size};
use crate::real::Sealed;
use crate::real::worst;
use crate::simd::{Token, dispatch};

/// No translation joins discs whose radii add up to more than this fraction of their distance.
const MAX_RATIO: f64 = 0.85;
/// A translation may use this fraction of what is left of the budget, and dropping terms this.
const FAR_SHARE: f64 = 1.0 / 48.0;
const TRIM_SHARE: f64 = 1.0 / 16.0;
/// A cell is split while more leaves than the first are near it, and more than the second of them are
/// in nodes that are not much larger than it.
const NEAR_LEAVES: [usize; 2] = [6, 2];
const LARGER: f64 = 1.15;
/// Cells stay a million times larger than the rounding of their centres.
const LEAST_RADIUS: f64 = 1e-10;
/// The rounding of a translation, in u times the sizes of its terms, up to the ratio that follows. The
/// terms of degree n lose about n·ratioⁿ, so past it the sum grows as 1/(1 − ratio)².
const FAR_ROUNDING: f64 = 24.0;
const ROUNDING_RATIO: f64 = 0.7;
const LOCAL_ROUNDING: f64 = 16.0;
/// √(3/2), and a margin for the rounding of centres.
const RADIUS_PER_HALF: f64 = 1.2249;
const UNIT: f64 = f64::EPSILON / 2.0;

/// What a mesh is for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// It covers the square of this half side around the tree's root.
    pub reach: f64,
    /// The truncation error that any point may have.
    pub budget: f64,
    /// Whether errors are those of the gradient.
    pub of_slope: bool,
    /// A cell's near sum is in `f32` if that leaves its whole error under this.
    pub rounded_under: f64,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Cell {
    pub centre: [f64; 2],
    pub radius: f64,
    /// The bounds on the local series' truncation and on its rounding.
    truncation: f64,
    rounding: f64,
    /// The most that the local series' terms add up to.
    size: f64,
    /// Where its near nodes are in the list.
    near: [u32; 2],
    pub parent: u32,
    /// The first of two adjacent children; 0 if there are none.
    pub child: u32,
    /// The axis that it is split on.
    pub axis: u8,
    /// Whether its near sum is in `f32`.
    pub is_rounded: bool,
    padding: u16,
    pub terms: u32,
}

#[allow(unsafe_code)]
// SAFETY: it is `repr(C)` and made of numbers and a flag, which fill multiples of 8 bytes.
unsafe impl Plain for Cell {}

impl Cell {
    pub fn near(&self) -> Range<usize> {
        self.near[0] as usize..self.near[1] as usize
    }

    /// Whether a search from the root would come through it, with a margin for rounding.
    #[inline(always)]
    pub fn surely_holds(&self, point: [f64; 2]) -> bool {
        let (long, inner) = (self.axis as usize % 2, 0.999 * self.half());
        ((point[long] - self.centre[long]).abs() < inner)
            & ((point[1 - long] - self.centre[1 - long]).abs() < FRAC_1_SQRT_2 * inner)
    }

    /// Half its longer side.
    fn half(&self) -> f64 {
        self.radius * (1.0 / RADIUS_PER_HALF)
    }
}

pub(crate) struct Mesh<'a> {
    pub(super) cells: &'a mut [Cell],
    /// Cell by cell, then channel by channel.
    pub(super) locals: &'a mut [Series],
    pub(super) near: &'a mut [u32],
}

/// The worst of any point in a mesh, and its size.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    pub total: f64,
    pub rounding: f64,
    /// The cells that are not split, and the terms of their series.
    pub cells: usize,
    pub terms: usize,
}

impl<'a> Mesh<'a> {
    /// The cells that there is room for, and the entries of their lists.
    const fn room(points: usize) -> [usize; 2] {
        let cells = 5 * points.div_ceil(LEAF) + 512;
        [cells, cells.saturating_mul(40)]
    }

    /// Adds what [`Mesh::new`] takes from the arena.
    pub const fn size(size: Size, points: usize, channels: usize) -> Size {
        let [cells, entries] = Self::room(points);
        size.and::<Cell>(cells).and::<Series>(cells.saturating_mul(channels)).and::<u32>(entries)
    }

    pub fn new(points: usize, channels: usize, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let [cells, entries] = Self::room(points);
        Ok(Self {
            cells: arena.take(cells)?,
            locals: arena.take(cells * channels)?,
            near: arena.take(entries)?,
        })
    }

    pub fn build(&mut self, token: Token, tree: &Tree, sources: &Sources, goal: Goal) -> Errors {
        let root = Cell {
            centre: tree.nodes[0].centre,
            radius: RADIUS_PER_HALF * goal.reach / FRAC_1_SQRT_2,

            near: [0, 1],
            ..Cell::default()
        };
        (self.cells[0], self.near[0]) = (root, 0);
        // Each lane adds its share of the near terms one by one.
        let additions = dispatch!(token, isa => LEAF / crate::simd::bundle_lanes(isa));
        let (mut errors, mut index, mut count, mut listed) = (Errors::default(), 0, 1, 1);

        while index < count {
            let mut cell = self.cells[index];
            let (earlier, own) = self.locals.split_at_mut(index * sources.channels);
            let locals = &mut own[..sources.channels];
            locals.fill(Series::ZERO);
            if index > 0 {
                let parent = self.cells[cell.parent as usize];
                let has_room = take_far(
                    token,
                    (tree, sources),
                    &mut cell,
                    locals,
                    (self.near, &mut listed),
                    goal,
                );
                if !has_room {
                    locals.fill(Series::ZERO);
                }

                for (local, above) in
                    locals.iter_mut().zip(&earlier[cell.parent as usize * sources.channels..])
                {
                    let way = Complex::between(parent.centre, cell.centre);
                    dispatch!(token, isa => local.add_parent(isa, above, way, [parent.radius, cell.radius], parent.terms as usize));
                }
                cell.terms = cell.terms.max(parent.terms);
                trim(&mut cell, locals, goal);
            }

            let near = || {
                self.near[cell.near()]
                    .iter()
                    .map(|&node| (node as usize, &tree.nodes[node as usize]))
            };
            let leaves = |radius: f64| {
                near()
                    .filter(|(_, node)| node.radius < radius)
                    .map(|(_, node)| node.leaves().len())
                    .sum::<usize>()
            };
            let (all, small) = (leaves(f64::INFINITY), leaves(LARGER * cell.radius));
            // Far from a few sites their kernels are large, and cancel, so a series must take them over.
            let is_crowded = (all > NEAR_LEAVES[0] && small > NEAR_LEAVES[1])
                || (all > 0 && cell.radius > tree.nodes[0].radius);
            if is_crowded && count + 2 <= self.cells.len() && cell.radius > LEAST_RADIUS {
                for (child, side) in self.cells[count..count + 2].iter_mut().zip([-0.5, 0.5]) {
                    *child = Cell {
                        radius: cell.radius * FRAC_1_SQRT_2,
                        parent: index as u32,
                        axis: 1 - cell.axis,
                        terms: 0,
                        ..cell
                    };
                    child.centre[cell.axis as usize] += side * cell.half();
                }
                cell.child = count as u32;
                count += 2;
            } else {
                let (mut weight, mut size) = (0.0, 0.0);
                for (index, node) in near() {
                    weight += sources.strengths[index].weight;
                    size += near_size(&sources.strengths[index], node, &cell, goal.of_slope);
                }
                let rounding =
                    cell.rounding + UNIT * (PLAIN_ROUNDING + (all * additions) as f64) * size;
                let lost = dispatch!(token, isa => rounded::error(isa, all, weight, size));
                if rounding + cell.truncation + lost < goal.rounded_under {
                    (cell.is_rounded, cell.truncation) = (true, cell.truncation + lost);
                }
                (errors.cells, errors.terms) =
                    (errors.cells + 1, errors.terms + cell.terms as usize);
                errors.rounding = worst(errors.rounding, rounding);
                errors.total = worst(errors.total, rounding + cell.truncation);
            }
            self.cells[index] = cell;
            index += 1;
        }

        errors
    }
}

/// Translates to a cell what is far from it among its parent's near nodes, and lists the rest. If the
/// list is full, it returns false and leaves the cell with its parent's.
fn take_far(
    token: Token,
    (tree, sources): (&Tree, &Sources),
    target: &mut Cell,
    locals: &mut [Series],
    (list, listed): (&mut [u32], &mut usize),
    Goal { budget, of_slope, .. }: Goal,
) -> bool {
    let (mut cell, mut end, mut translations, mut size) = (*target, *listed, 0.0, 0.0);
    for entry in cell.near() {
        tree.walk(list[entry] as usize, |index, node| {
            let (length, strength) = (distance(node.centre, cell.centre), &sources.strengths[index]);
            let ratio = (node.radius + cell.radius) / length;
            if ratio <= MAX_RATIO && let Some((terms, error)) = terms_for(strength.weight, length, ratio, FAR_SHARE * (budget - cell.truncation), of_slope) {
                let way = (Complex::between(node.centre, cell.centre), length);
                for (local, far) in locals.iter_mut().zip(&sources.series[index * sources.channels..]) {
                    dispatch!(token, isa => local.add_far(isa, far, way, [node.radius, cell.radius], terms));
                }
                (cell.truncation, cell.terms) = (cell.truncation + error, cell.terms.max(terms as u32));
                let growth = ((1.0 - ROUNDING_RATIO) / (1.0 - ratio)).larger(1.0);
                size += growth * growth * far_size(strength, length * (1.0 + ratio), of_slope);
                translations += 1.0;
                return None;
            } else if node.radius > cell.radius && node.children().is_some() {
                return Some(0);
            } else if let Some(slot) = list.get_mut(end) {
                *slot = index as u32;
            }
            end += 1;
            None
        });
    }
    if end > list.len() {
        return false;
    }
    cell.rounding += UNIT * (FAR_ROUNDING + translations) * size;
    (*target, *listed) = (Cell { near: [*listed as u32, end as u32], ..cell }, end);
    true
}

/// Drops the last terms of a cell's series while that costs little, and measures the rest.
fn trim(cell: &mut Cell, locals: &[Series], Goal { budget, of_slope, .. }: Goal) {
    let (mut spare, radius) = (TRIM_SHARE * (budget - cell.truncation), cell.radius);
    let size = |j: usize| {
        locals.iter().fold(0.0, |most, local| local.local_size(j, radius, of_slope).larger(most))
    };
    while cell.terms > 0
        && let last = size(cell.terms as usize - 1)
        && last <= spare
    {
        (spare, cell.truncation, cell.terms) =
            (spare - last, cell.truncation + last, cell.terms - 1);
    }
    // The parent's series was moved, and this one will be moved or summed.
    let inherited =
        core::mem::replace(&mut cell.size, (0..TERMS.min(cell.terms as usize)).map(size).sum());
    cell.rounding += UNIT * LOCAL_ROUNDING * (inherited + cell.size) / 2.0;
}

/// Bounds twice the kernel, or twice its slope, within a distance.
fn envelope(distance: f64, of_slope: bool) -> f64 {
    if of_slope {
        slope_envelope(distance * distance)
    } else {
        Kind::Plane.envelope(distance * distance)
    }
}

/// What the terms of a far node's series add up to in magnitude, within a distance.
pub(super) fn far_size(strength: &Strength, distance: f64, of_slope: bool) -> f64 {
    let Strength { moments: [total, first], rounded, weight, .. } = *strength;
    // The double words lose a little too.
    let total = total + 64.0 * UNIT * weight * (1.0 + distance.recip());
    envelope(distance, of_slope) * (total + (2.0 * first + rounded / distance) / distance)
}

/// The same for the kernels of a near node.
fn near_size(strength: &Strength, node: &Node, cell: &Cell, of_slope: bool) -> f64 {
    0.5 * strength.weight
        * envelope(distance(node.centre, cell.centre) + node.radius + cell.radius, of_slope)
}
