//! The sum of all sites' kernels at a point: its cell's local series, and its near leaves one by one.

use super::mesh::{Cell, Mesh};
use super::rounded::Rounded;
use super::series::{Complex, Series, TERMS};
use super::tree::{LEAF, Tree};
use crate::math::log::ln;
use crate::simd::{Arithmetic, Isa, Token, dispatch, lanes, total};

/// Channels that share each logarithm.
pub(super) const GROUP: usize = 4;

/// A finished mesh with its sites.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    token: Token,
    tree: Tree<'a>,
    /// Padded, in the tree's order, and channel by channel.
    weights: &'a [f64],
    /// Empty in an iterative fit, which rounds no cell.
    rounded: Rounded<'a>,
    cells: &'a [Cell],
    locals: &'a [Series],
    near: &'a [u32],
}

/// x and y in two words each.
pub(crate) type Point = [[f64; 2]; 2];

/// Takes a channel with its value, or its two slopes.
pub(crate) type Each<'a> = &'a mut dyn FnMut(usize, [f64; 2]);

#[inline(always)]
pub(super) fn way_to([x, y]: Point, centre: [f64; 2]) -> Complex {
    Complex((x[0] - centre[0]) + x[1], (y[0] - centre[1]) + y[1])
}

impl<'a> Field<'a> {
    pub fn new(token: Token, tree: Tree<'a>, weights: &'a [f64], mesh: &'a Mesh) -> Self {
        Self {
            token,
            tree,
            weights,
            rounded: Rounded::default(),
            cells: mesh.cells,
            locals: mesh.locals,
            near: mesh.near,
        }
    }

    /// The same for as long as the mesh's memory lasts.
    pub(super) fn keep(
        token: Token,
        tree: Tree<'a>,
        (weights, rounded): (&'a [f64], Rounded<'a>),
        mesh: Mesh<'a>,
    ) -> Self {
        Self {
            token,
            tree,
            weights,
            rounded,
            cells: mesh.cells,
            locals: mesh.locals,
            near: mesh.near,
        }
    }

    /// At a point within the mesh's reach. The search for its cell starts from the last one's.
    pub fn inside(&self, point: Point, last_cell: &mut usize, of_slope: bool, each: Each) {
        let mut index = *last_cell;
        while index > 0 && !self.cells[index].surely_holds([point[0][0], point[1][0]]) {
            index = self.cells[index].parent as usize;
        }
        while let cell = &self.cells[index]
            && cell.child > 0
        {
            let axis = usize::from(cell.axis) % 2;
            index = cell.child as usize + usize::from(point[axis][0] >= cell.centre[axis]);
        }
        *last_cell = index;
        let channels = self.weights.len() / self.tree.padded();
        for first in (0..channels).step_by(GROUP) {
            let sum = (index * channels, first..channels.min(first + GROUP));
            dispatch!(self.token, isa => match (of_slope, channels) {
                (false, 1) => self.sum::<_, false, 1>(isa, point, &self.cells[index], sum, each),
                (false, _) => self.sum::<_, false, GROUP>(isa, point, &self.cells[index], sum, each),
                (true, _) => self.sum::<_, true, GROUP>(isa, point, &self.cells[index], sum, each),
            });
        }
    }

    /// Far beyond it, from the series of the tree's root for each channel.
    pub(super) fn outside(&self, roots: &[Series], point: Point, of_slope: bool, each: Each) {
        let (root, centre) = (&self.tree.nodes[0], Complex::default());
        let way = way_to(point, root.centre);
        let length = crate::linalg::norm(&[way.0, way.1]);
        for (channel, series) in roots.iter().enumerate() {
            let mut local = Series::ZERO;
            dispatch!(self.token, isa => local.add_far(isa, series, (way, length), [root.radius; 2], TERMS));
            each(
                channel,
                if of_slope {
                    local.gradient(centre, root.radius, 2)
                } else {
                    [local.value(centre, root.radius, 1), 0.0]
                },
            );
        }
    }

    #[inline(never)]
    fn sum<I: Isa, const SLOPES: bool, const CHANNELS: usize>(
        &self,
        narrow: I,
        point: Point,
        cell: &Cell,
        (first_local, channels): (usize, core::ops::Range<usize>),
        each: Each,
    ) {
        let isa = narrow.bundled();
        isa.run(
            #[inline(always)]
            || {
                let (way, terms) = (way_to(point, cell.centre), cell.terms as usize);
                if !SLOPES && cell.is_rounded {
                    let near = (&self.tree, &self.near[cell.near()]);
                    let sums =
                        self.rounded.sum::<I, CHANNELS>(narrow, near, point, channels.clone());
                    for (sum, channel) in sums.into_iter().zip(channels.clone()) {
                        let far = self.locals[first_local + channel].value(way, cell.radius, terms);
                        each(channel, [far + 0.5 * sum, 0.0]);
                    }
                    return;
                }
                let ([x, y], padded, lanes) =
                    (self.tree.axes, self.tree.padded(), lanes::<I::Bundled, f64>());
                let mut sums = [[isa.splat(0.0); 2]; CHANNELS];
                for &node in &self.near[cell.near()] {
                    let leaves = self.tree.nodes[node as usize].leaves();
                    for at in (leaves.start * LEAF..leaves.end * LEAF).step_by(lanes) {
                        let dx =
                            (isa.splat(point[0][0]) - isa.load(&x[at..])) + isa.splat(point[0][1]);
                        let dy =
                            (isa.splat(point[1][0]) - isa.load(&y[at..])) + isa.splat(point[1][1]);
                        let t = dx.mul_add(dx, dy * dy);
                        let log = if SLOPES { ln(t) + t.constant(1.0) } else { ln(t) };
                        for (sum, channel) in sums.iter_mut().zip(channels.clone()) {
                            let factor = isa.load(&self.weights[channel * padded + at..]);
                            if SLOPES {
                                *sum = [
                                    (factor * dx).mul_add(log, sum[0]),
                                    (factor * dy).mul_add(log, sum[1]),
                                ];
                            } else {
                                sum[0] = (factor * t).mul_add(log, sum[0]);
                            }
                        }
                    }
                }
                for (sum, channel) in sums.iter().zip(channels.clone()) {
                    let local = &self.locals[first_local + channel];
                    each(
                        channel,
                        if SLOPES {
                            let far = local.gradient(way, cell.radius, terms);
                            [far[0] + total(&sum[0]), far[1] + total(&sum[1])]
                        } else {
                            [local.value(way, cell.radius, terms) + 0.5 * total(&sum[0]), 0.0]
                        },
                    );
                }
            },
        );
    }
}
