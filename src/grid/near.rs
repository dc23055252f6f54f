//! Near terms: each site's weight times a level's patches, where they reach. The top level's
//! direct sum goes in the same buffer.
//!
//! They are computed in tiles one vector wide and as many rows high as a bundle has vectors. The
//! rows of a tile share the search for sites, the chord and the distances in x.
//!
//! *Marks* have one bit for each segment of the rows, set if it may hold a term. On a wide grid most
//! do not, and skipping them keeps the buffer out of the cache.

use core::ops::Range;

use super::ladder::Level;
use super::lattice::Axis;
use super::layout::Place;
use super::patch::Patch;
use super::pieces::{self, Pieces};
use crate::math::Twofold;
use crate::simd::{Arithmetic, BUNDLE, Isa, Vector, WideVector, lanes, looks_up, tile_rows};
use crate::spline::{self, Form, Summer, Value};
use crate::{Real, Spline};

/// Where a level's near terms are: channel by channel, then tile by tile, then row by row.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Columns, with padding.
    stride: usize,
    /// log₂ of the columns in a segment.
    shift: u32,
    /// Rows in a tile: a power of two.
    rows: usize,
}

impl Layout {
    #[inline(always)]
    pub fn new(&Place { stride, near_rows, .. }: &Place) -> Self {
        let shift = (usize::BITS - stride.leading_zeros()).saturating_sub(usize::BITS.ilog2());
        Self { stride, shift: shift.max(4), rows: near_rows }
    }

    #[inline(always)]
    pub fn rows<I: Isa, T: Real>(self) -> usize {
        if tile_rows::<I, T>() == 1 { 1 } else { self.rows }
    }

    #[inline(always)]
    pub fn index<I: Isa, T: Real>(self, channel: usize, row: u32, column: usize) -> usize {
        let (lanes, rows) = (lanes::<I, T>(), self.rows::<I, T>());
        (channel * self.stride + column / lanes * lanes) * rows
            + (row as usize & (rows - 1)) * lanes
            + column % lanes
    }

    #[inline(always)]
    fn marks(self, first: usize, last: usize) -> usize {
        let (first, last) = ((first >> self.shift) as u32, (last >> self.shift) as u32);
        2_usize.wrapping_shl(last).wrapping_sub(1_usize.wrapping_shl(first))
    }

    /// The runs of marked columns before `end`. None is empty.
    #[inline(always)]
    fn spans(self, mut marks: usize, end: usize) -> impl Iterator<Item = Range<usize>> {
        core::iter::from_fn(move || {
            let first = (marks != 0).then_some(marks.trailing_zeros())?;
            let after = first + (marks >> first).trailing_ones();
            marks &= marks.wrapping_add(1 << first);
            let start = (first as usize) << self.shift;
            (start < end).then_some(start..end.min((after as usize) << self.shift))
        })
    }
}

/// Whether a back end has patches without the logarithm. The scalar one is for microcontrollers,
/// which have few sites and little room for code.
pub(super) const fn has_polynomials<I: Isa, T: Real>() -> bool {
    lanes::<I, T>() > 1
}

/// Zeroes the marked terms of all channels.
pub(super) fn clear<I: Isa, T: Real>(
    layout: Layout,
    marks: usize,
    channels: usize,
    near: &mut [T],
) {
    let rows = layout.rows::<I, T>();
    for span in layout.spans(marks, layout.stride) {
        for start in (0..channels).map(|channel| channel * layout.stride) {
            near[(start + span.start) * rows..(start + span.end) * rows].fill(T::zero());
        }
    }
}

/// One row of tiles of a level.
pub(super) struct Strip<'a, T, W, const SLOPES: bool> {
    pub spline: &'a Spline<'a, T>,
    pub axes: &'a [Axis<W>; 2],
    pub level: &'a Level,
    pub first_row: u32,
    pub layout: Layout,
}

impl<T: Real, W: Real, const SLOPES: bool> Strip<'_, T, W, SLOPES> {
    /// Adds this strip's terms to `near`, and returns their marks.
    pub fn add_terms<I: Isa>(
        &self,
        isa: I,
        (patches, pieces): (&[Patch<T>; 2], Option<&Pieces<T>>),
        near: &mut [T],
    ) -> usize {
        let mut marks = 0;
        for patch in patches.iter().filter(|patch| patch.radius > T::zero()) {
            marks |= if const { looks_up::<I>() }
                && let Some(pieces) = pieces
                && patch.piece_terms > 0
            {
                let terms = patch.piece_terms as usize;
                self.add_patch(
                    isa,
                    patch,
                    near,
                    #[inline(always)]
                    move |w| pieces::at(pieces, terms, w),
                )
            } else if has_polynomials::<I, T>() && patch.logarithm == T::zero() {
                self.add_patch(
                    isa,
                    patch,
                    near,
                    #[inline(always)]
                    |w| patch.at::<_, false, SLOPES>(w),
                )
            } else {
                self.add_patch(
                    isa,
                    patch,
                    near,
                    #[inline(always)]
                    |w| patch.at::<_, true, SLOPES>(w),
                )
            };
        }
        marks
    }

    /// Adds the exact spline at every node, for the top level.
    #[inline(never)]
    pub fn add_direct_sum<I: Isa<Wide<T> = W>>(&self, isa: I, form: Form, near: &mut [T]) {
        isa.run(
            #[inline(always)]
            || {
                let Self { spline, axes, level, first_row, layout } = *self;
                let (width, columns) = (lanes::<I, W>(), level.nodes[0] as usize);
                let y = axes[1].exactly_at(isa.bundled(), |lane| {
                    level.position(1, first_row + (lane / width) as u32)
                });
                let (mut summer, flat) =
                    (Summer::new(isa, spline), Twofold::new(isa.bundled().splat(W::zero())));
                for first in (0..columns).step_by(width) {
                    let x = axes[0].exactly_at(isa, |lane| {
                        level.position(0, (first + lane).min(columns - 1) as u32)
                    });
                    let place =
                        [Twofold { high: I::repeat(x.high), low: I::repeat(x.low) }, y, flat];
                    for axis in 0..1 + usize::from(SLOPES) {
                        let add = {
                            #[inline(always)]
                            |channel: usize, sum: Twofold<WideVector<I, T>>| {
                                let channel = (channel << usize::from(SLOPES)) + axis;
                                for (row, values) in
                                    (0..).zip(sum.rounded().lanes().chunks_exact(width))
                                {
                                    let targets =
                                        &mut near[layout.index::<I, T>(channel, row, first)..];
                                    targets
                                        .iter_mut()
                                        .zip(values)
                                        .for_each(|(target, value)| *target += value.cast());
                                }
                            }
                        };
                        if SLOPES {
                            summer.at_lanes(&place, form, spline::SLOPES[axis], add);
                        } else {
                            summer.at_lanes(&place, form, Value, add);
                        }
                    }
                }
            },
        );
    }

    #[inline(never)]
    fn add_patch<I: Isa>(
        &self,
        isa: I,
        patch: &Patch<T>,
        near: &mut [T],
        value_at: impl Fn(<I::Bundled as Isa>::Vector<T>) -> <I::Bundled as Isa>::Vector<T>,
    ) -> usize {
        let (narrow, isa) = (isa, isa.bundled());
        isa.run(
            #[inline(always)]
            || {
                let Self { spline, axes, level, layout, .. } = *self;
                let (lanes, rows, [x, y]) = (lanes::<I, T>(), tile_rows::<I, T>(), spline.sites());
                let mut row_y = [W::zero(); BUNDLE];
                let is_lean = layout.rows::<I, T>() < rows;
                for (y, row) in row_y[..rows].iter_mut().zip(0..) {
                    *y = axes[1]
                        .at(level.position(1, self.first_row + if is_lean { 0 } else { row }));
                }
                let (first_y, last_y) = (row_y[0], row_y[rows - 1]);
                let (low, high) =
                    if first_y < last_y { (first_y, last_y) } else { (last_y, first_y) };
                let radius: W = patch.radius.cast();
                let first = y.partition_point(|site| site.cast::<W>() <= low - radius);

                let (first_x, step) = (axes[0].at(level.origin[0]), axes[0].step(level.shift[0]));
                let (inverse_radius, inverse_step) = (radius.recip(), step.recip());
                let (pitch, reach) = (step * inverse_radius, radius * inverse_step.abs());
                let (pitches, counting) =
                    (narrow.splat::<T>(pitch.cast()), narrow.gather(T::of_count));
                let (scale, limit) =
                    (narrow.splat(patch.scale), isa.splat(patch.scale - patch.shift));
                let (weights, channels) = (spline.all_weights(), spline.channels());
                let parts: <I::Bundled as Isa>::Vector<T> = Vector::by_part(
                    isa,
                    #[inline(always)]
                    |part| T::of_count(part * lanes),
                );
                let advance = if is_lean { rows * lanes } else { lanes };
                let mut marks = 0;

                for (site, (site_x, site_y)) in (first..).zip(x[first..].iter().zip(&y[first..])) {
                    let site_y: W = site_y.cast();
                    if site_y >= high + radius {
                        break;
                    }
                    // Two tangents of the square root bound the longest half chord closely enough.
                    let gap =
                        (site_y - high).larger(low - site_y).larger(W::zero()) * inverse_radius;
                    let room = W::one() - gap * gap;
                    let half_chord =
                        reach * (W::of(0.25) + room).smaller(W::of(0.44) + W::of(0.5682) * room);
                    let centre = (site_x.cast::<W>() - first_x) * inverse_step;
                    let start = (centre - half_chord + W::one()).int().max(0);
                    let last = (centre + half_chord).int().min(level.nodes[0] as i32 - 1);
                    if start > last {
                        continue;
                    }

                    let (mut column, last) = (start as usize / lanes * lanes, last as usize);
                    marks |= layout.marks(column, last);
                    let offset = narrow.splat(((W::of_int(column as i32) - centre) * pitch).cast());
                    let dy: <I::Bundled as Isa>::Vector<T> = Vector::by_part(
                        isa,
                        #[inline(always)]
                        |row| ((row_y[row] - site_y) * inverse_radius).cast(),
                    );
                    let heights =
                        (isa.splat(patch.scale) * dy).mul_add(dy, isa.splat(-patch.shift));
                    let mut counts = counting;
                    while column <= last {
                        // With one row, the bundle's vectors lie side by side in it.
                        let (dx, scaled) = if is_lean {
                            let dx = (I::repeat(counts) + parts)
                                .mul_add(I::repeat(pitches), I::repeat(offset));
                            (dx, dx * I::repeat(scale))
                        } else {
                            let dx = counts.mul_add(pitches, offset);
                            (I::repeat(dx), I::repeat(dx * scale))
                        };
                        let values = value_at(scaled.mul_add(dx, heights).min(limit));
                        let mut add = {
                            #[inline(always)]
                            |values: <I::Bundled as Isa>::Vector<T>, weight: T, at: usize| {
                                if is_lean {
                                    for part in
                                        (0..rows).take_while(|part| column + part * lanes <= last)
                                    {
                                        let (tile, row) = (
                                            &mut near[at + part * lanes..][..lanes],
                                            narrow.load(&values.lanes()[part * lanes..]),
                                        );
                                        row.mul_add(narrow.splat(weight), narrow.load(tile))
                                            .store(tile);
                                    }
                                } else {
                                    let tile = &mut near[at * rows..(at + lanes) * rows];
                                    values.mul_add(isa.splat(weight), isa.load(tile)).store(tile);
                                }
                            }
                        };
                        if SLOPES {
                            let slopes = [values * within_radius(dx), values * within_radius(dy)];
                            for channel in 0..channels {
                                let (weight, at) = (
                                    weights[channel * x.len() + site],
                                    2 * channel * layout.stride + column,
                                );
                                add(slopes[0], weight, at);
                                add(slopes[1], weight, at + layout.stride);
                            }
                        } else {
                            add(values, weights[site], column);
                            for channel in 1..channels {
                                add(
                                    values,
                                    weights[channel * x.len() + site],
                                    channel * layout.stride + column,
                                );
                            }
                        }
                        counts = counts + narrow.splat(T::of_count(advance));
                        column += advance;
                    }
                }
                marks
            },
        )
    }
}

/// Beyond its disc a patch is zero only to within its error, which a long way must not magnify.
#[inline(always)]
fn within_radius<V: Arithmetic>(way: V) -> V {
    way.min(way.constant(1.0)).max(way.constant(-1.0))
}

/// Adds `gain` times the marked terms of one row and channel, which `near` starts at, to `target`.
pub(super) fn add_to_row<I: Isa, T: Real>(
    isa: I,
    layout: Layout,
    marks: usize,
    near: &[T],
    gain: T,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let (lanes, rows) = (lanes::<I, T>(), layout.rows::<I, T>());
            let (whole, rest) = target.split_at_mut(target.len() / lanes * lanes);
            for span in layout.spans(marks, whole.len()) {
                let tiles = near[span.start * rows..].chunks(lanes * rows);
                for (target, tile) in whole[span].chunks_exact_mut(lanes).zip(tiles) {
                    isa.load(tile).mul_add(isa.splat(gain), isa.load(target)).store(target);
                }
            }
            // A row that ends with a whole vector may have no tile after it.
            crate::linalg::add_scaled(
                rest,
                gain,
                near.get(whole.len() * rows..).unwrap_or_default(),
            );
        },
    );
}
