//! The top level: the true spline at every node.

use super::filter::Finish;
use super::ladder::{BLOCK_SIDE, Orders};
use super::lattice::{Axis, Grid};
use super::layout::Ring;
use super::near::Strip;
use super::series::Blocks;
use crate::Real;
use crate::memory::Tile;
use crate::memory::slices::part_mut;
use crate::simd::{TILE_ROWS, rolled};
use crate::spline::{self, Form, POINTS, Points, TakeSums, Value};

/// Writes a row of blocks to the level's ring. `series` are those that the last row left, if it `has_series`.
pub(super) fn sum_by_series<T: Real>(
    strip: &Strip<T>,
    grid: &Grid<T>,
    (orders, series, has_series): (Orders, &mut [f64], bool),
    (values, ring): (&mut [T], &Ring),
) {
    let (spline, length) = (strip.spline, orders.length(strip.level));
    let first_slot = ring.slot(strip.rows.start);
    let mut blocks =
        Blocks::new(spline, Axis::both(grid, &spline.header.frame), strip.level, orders);
    for channel in 0..spline.channels() {
        let (Finish { gain, offset }, kept) =
            (strip.finish(channel, false), &mut series[channel * length..][..length]);
        blocks.sum_row(
            channel,
            (strip.rows.start as usize, !has_series),
            kept,
            &mut |column, block| {
                let mut slot = first_slot;
                for sums in &block[..rolled(BLOCK_SIDE).min(BLOCK_SIDE)] {
                    let start = (channel * ring.slots + slot) * ring.stride;
                    slot = if slot + 1 < ring.slots { slot + 1 } else { 0 };
                    for (target, &sum) in
                        values[start..start + ring.stride][column..].iter_mut().zip(sums)
                    {
                        *target = T::of(sum) * gain + offset;
                    }
                }
            },
        );
    }
}

/// Writes a tile to the level's ring. The points of a sum are one vector in each row, so that they share their x.
#[cfg_attr(vectors, inline(never))]
pub(super) fn sum_directly<T: Real<Wide = W>, W: Real, const SLOPES: bool>(
    strip: &Strip<T>,
    form: Form,
    (values, ring): (&mut [T], &Ring),
) {
    let (&Strip { spline, axes, level, .. }, first_row) = (strip, strip.rows.start);
    let mut tile = Tile::of_ring(values, ring.stride, ring.slots, ring.slot(first_row));
    let (columns, mut points) = (level.nodes[0] as usize, Points::new());
    let (width, rows) = (spline.header.token.lanes::<W>(), strip.rows.len().min(TILE_ROWS));
    for point in 0..(rows * width).min(POINTS) {
        points.set(
            point,
            1,
            axes[1].exactly_at(level.position(1, first_row + (point / width) as u32)),
        );
    }
    for first in (0..columns).step_by(width) {
        for lane in 0..width {
            let x = axes[0].exactly_at(level.position(0, (first + lane).min(columns - 1) as u32));
            (0..rows).for_each(|row| points.set(row * width + lane, 0, x));
        }
        for axis in 0..1 + usize::from(SLOPES) {
            let keep: TakeSums<W> = &mut |channel, _, [highs, lows]| {
                let channel = (channel << usize::from(SLOPES)) + axis;
                let Finish { gain, offset } = strip.finish(channel, SLOPES);
                let mut sums = highs.iter().zip(lows);
                for row in 0..rows {
                    for (target, (&high, &low)) in
                        part_mut(tile.row(channel, row), first, width).iter_mut().zip(&mut sums)
                    {
                        *target = (high + low).cast::<T>() * gain + offset;
                    }
                }
            };
            if SLOPES {
                spline.sum_at(&mut points, rows * width, (form, spline::SLOPES[axis]), keep);
            } else {
                spline.sum_at(&mut points, rows * width, (form, Value), keep);
            }
        }
    }
}
