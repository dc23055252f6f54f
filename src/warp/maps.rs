//! A warp's places alone, for other consumers.

use super::Warp;
use super::band::Lines;
use crate::memory::Arena;
use crate::real::{Sealed, exceeds, worst};
use crate::sampler::RUN;
use crate::{Error, Input, MAX_IMAGE_SIDE, Output, Real};

/// The layout of a coarse fixed-point mesh, as hardware dewarp units take.
///
/// Node (i, j) is at output pixel (i·`cell[0]`, j·`cell[1]`). It holds x, then y, of its place in the
/// source, times 2^`fraction_bits` and rounded. Nodes are stored row by row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mesh {
    /// The pixels from one node to the next on each axis, at least 1.
    pub cell: [usize; 2],
    /// The bits after the binary point, at most 30.
    pub fraction_bits: u32,
}

impl Mesh {
    /// The columns and the rows of nodes for an output of a size. The last of each is past the image.
    ///
    /// # Errors
    ///
    /// A field is outside its range.
    pub const fn nodes(&self, [width, height]: [usize; 2]) -> Result<[usize; 2], Error> {
        match *self {
            Self {
                cell: [x @ 1..=MAX_IMAGE_SIDE, y @ 1..=MAX_IMAGE_SIDE],
                fraction_bits: 0..=30,
            } => Ok([width.div_ceil(x).saturating_add(1), height.div_ceil(y).saturating_add(1)]),
            _ => Err(Error::Invalid { input: Input::Mesh }),
        }
    }
}

impl<T: Real> Warp<'_, T> {
    /// Writes each output pixel's x and y in the source to two maps of one channel, as `cv::remap`
    /// takes them. Returns the bound on their error, with the rounding to `f32`.
    ///
    /// # Errors
    ///
    /// A buffer is short, or a place is beyond the range of `f32`. Only that leaves results written.
    pub fn maps<'o>(
        &self,
        map_x: impl Into<Output<'o, f32>>,
        map_y: impl Into<Output<'o, f32>>,
        workspace: &mut [u8],
    ) -> Result<T, Error> {
        self.maps_in([map_x.into(), map_y.into()], Arena::new(Input::Workspace, workspace))
    }

    pub(crate) fn maps_in(
        &self,
        [map_x, map_y]: [Output<f32>; 2],
        workspace: Arena,
    ) -> Result<T, Error> {
        let [width, height] = self.output_size();
        let mut maps = [map_x.sink(height, width, 1)?, map_y.sink(height, width, 1)?];
        let (mut places, mut largest) = (self.whole(workspace)?.places, [0.0_f32; RUN]);
        let mut rounded = [0.0; RUN];
        for row in 0..height {
            places.prepare(row)?;
            for (map, places) in maps.iter_mut().zip(places.pair(row, 0, 0..width)) {
                for (index, run) in places.chunks(RUN).enumerate() {
                    for ((rounded, most), place) in rounded.iter_mut().zip(&mut largest).zip(run) {
                        *rounded = place.cast::<f32>();
                        *most = rounded.abs().larger(*most);
                    }
                    map.write(row, 0, index * RUN, &rounded[..run.len()]);
                }
            }
        }
        match largest.into_iter().fold(0.0, Sealed::larger) {
            f32::INFINITY => Err(Error::OutOfRange { input: Input::Output, index: 0 }),
            largest => Ok(self.error_bound() + T::of((largest * f32::EPSILON / 2.0).into())),
        }
    }

    /// Writes the nodes of a mesh. Returns a bound, over all output pixels and in pixels, on the
    /// difference between the mesh's bilinear interpolant and the exact spline.
    ///
    /// # Errors
    ///
    /// The mesh is unusable, a buffer is short, or a node does not fit 32 bits. Only that leaves
    /// results written.
    pub fn mesh(
        &self,
        mesh: &Mesh,
        nodes: &mut [[i32; 2]],
        workspace: &mut [u8],
    ) -> Result<T, Error> {
        self.mesh_in(mesh, nodes, Arena::new(Input::Workspace, workspace))
    }

    pub(crate) fn mesh_in(
        &self,
        mesh: &Mesh,
        nodes: &mut [[i32; 2]],
        workspace: Arena,
    ) -> Result<T, Error> {
        let ([width, height], [across, down]) = (self.output_size(), mesh.cell);
        let [columns, rows] = mesh.nodes([width, height])?;
        let needed = columns.saturating_mul(rows);
        let nodes = nodes
            .get_mut(..needed)
            .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
        let mut places = self.whole(workspace)?.places;

        let (unit, mut largest) = (T::power_of_two(-(mesh.fraction_bits as i32)), T::zero());
        for (index, node) in nodes.iter_mut().enumerate() {
            let (pixel, mut place) =
                ([index % columns * across, index / columns * down], [T::zero(); 2]);
            self.plan.spline().eval(&pixel.map(T::of_count), &mut place)?;
            let size = worst(place[0].abs(), place[1].abs());
            if exceeds(size / unit, T::of(2_147_483_520.0)) {
                return Err(Error::OutOfRange { input: Input::Mesh, index });
            }
            (*node, largest) =
                (place.map(|value| (value / unit).round().int()), largest.larger(size));
        }

        let mut error = T::zero();
        for row in 0..height {
            places.prepare(row)?;
            let (above, fraction) =
                (&nodes[row / down * columns..], T::of_count(row % down) / T::of_count(down));
            for (axis, places) in places.pair(row, 0, 0..width).into_iter().enumerate() {
                let at = |column: usize| {
                    let [top, bottom] =
                        [column, column + columns].map(|node| T::of_int(above[node][axis]));
                    (top + (bottom - top) * fraction) * unit
                };
                for (column, cell) in places.chunks(across).enumerate() {
                    let (left, slope) =
                        (at(column), (at(column + 1) - at(column)) / T::of_count(across));
                    for (step, &place) in cell.iter().enumerate() {
                        error = error.larger((left + slope * T::of_count(step) - place).abs());
                    }
                }
            }
        }
        Ok(error + self.error_bound() + T::of(16.0) * T::UNIT * (largest + unit))
    }
}
