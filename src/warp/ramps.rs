//! The places of a line from a lookup table. Along a cell they are a straight ramp, which is stepped in integers.
#![allow(unsafe_code)]

use core::ops::Range;

use super::band::{Line, Lines, Setup};
use crate::lut::{Lattice, PLACE_BITS, SPAN_BITS};
use crate::sampler::{Extremes, Loop, Source, Target, Window, offset_of_16};
use crate::{Filter, Format, Image, ImageMut, Lut, Siting};

/// Writes some samples of a line from a source whose layout it is for. The target must have room for them.
type Write = unsafe fn(&Walk, &Source, usize, Target);

/// The loops of a [`LutWarp`](crate::LutWarp) for some pixel formats. A program links only those that it names.
#[derive(Clone, Copy, Debug)]
pub struct LutSampler(fn(Format, Filter) -> Option<Write>);

impl LutSampler {
    /// For [`Format::GREY8`].
    pub const GREY8: Self =
        Self(|format, filter| (format == Format::GREY8).then_some(either::<1, false>(filter)));
    /// For [`Format::RGB8`].
    pub const RGB8: Self =
        Self(|format, filter| (format == Format::RGB8).then_some(either::<3, false>(filter)));
    /// For RGB565 in both byte orders.
    pub const RGB565: Self =
        Self(|format, filter| match (format == Format::RGB565) == cfg!(target_endian = "little") {
            _ if !format.is_565() => None,
            false if filter != Filter::Nearest => Some(write::<2, true, 2>),
            _ => Some(either::<2, false>(filter)),
        });
    /// For the five YUV formats.
    pub const YUV: Self =
        Self(|format, filter| format.is_yuv().then_some(either::<0, false>(filter)));
    /// For all of those.
    pub const ALL: Self = Self(|format, filter| {
        [Self::GREY8, Self::RGB8, Self::RGB565, Self::YUV]
            .iter()
            .find_map(|sampler| sampler.0(format, filter))
    });

    pub(super) fn takes(self, format: Format) -> bool {
        self.0(format, Filter::Nearest).is_some()
    }
}

#[inline(always)]
fn either<const BYTES: usize, const IS_SWAPPED: bool>(filter: Filter) -> Write {
    if filter == Filter::Nearest {
        write::<BYTES, IS_SWAPPED, 1>
    } else {
        write::<BYTES, IS_SWAPPED, 2>
    }
}

/// A table that can warp, and the loops to do it with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ramps<'a> {
    pub lut: &'a Lut<'a>,
    pub sampler: LutSampler,
}

/// The way along one line. It is cut into spans of equally many samples, none of which crosses a node.
struct Walk<'a> {
    lut: &'a Lut<'a>,
    /// The row of cells, and the fraction of it above the line.
    row: (i32, i32),
    /// The x of the first span's start, and the length of a span, as the table's coordinates.
    start: i32,
    length: i32,
    /// The samples of a span are 2 to this power.
    bits: u32,
    /// For each axis, what is added to a place, and the bits by which it is then shifted. That takes it from the
    /// table's nodes to a plane of the source, with the filter's rounding.
    offsets: [i32; 2],
    halvings: [u32; 2],
    /// Whether the first sample is a quarter of a step into its span.
    is_late: bool,
}

impl<'a> Walk<'a> {
    #[inline(never)]
    fn new(lut: &'a Lut<'a>, line: Line, filter: Filter) -> Self {
        let Lattice { shifts, point_bits, .. } = lut.shape.lattice;
        let (rows, siting) = match line {
            Line::Pixels { row, .. } => ([row; 2], None),
            Line::Chroma { rows, siting } => (rows, Some(siting)),
        };
        let (halvings, is_centred) =
            ([siting.is_some(), rows[0] != rows[1]], siting == Some(Siting::Centre));
        let (step_bits, half) = (
            i32::from(point_bits) + i32::from(halvings[0]),
            1_i32.wrapping_shl(point_bits as u32 - 1),
        );
        let bits = (i32::from(shifts[0]) - step_bits).clamp(0, SPAN_BITS - i32::from(halvings[0]));
        let mut offsets = [0; 2];
        for ((offset, own), (is_halved, is_between)) in offsets
            .iter_mut()
            .zip(lut.offsets())
            .zip([(halvings[0], is_centred), (halvings[1], halvings[1])])
        {
            let halves = (i32::from(filter == Filter::Nearest) << u32::from(is_halved))
                - i32::from(is_between);
            *offset = own + (halves << (PLACE_BITS - 1));
        }
        Self {
            lut,
            row: lut.split(1, (rows[0] + rows[1]) as i32 * half),
            start: if is_centred && bits == 0 { half } else { 0 },
            length: 1_i32.wrapping_shl((step_bits + bits) as u32),
            bits: bits as u32,
            offsets,
            halvings: halvings.map(u32::from),
            is_late: is_centred && bits > 0,
        }
    }

    /// One coordinate of the place at some x of the line.
    #[inline(always)]
    fn at(&self, x: i32, axis: usize) -> i32 {
        let (lut, (row, down)) = (self.lut, self.row);
        let (column, across) = lut.split(0, x);
        let address = lut.address([column, row], axis);
        let node =
            if across == 0 { lut.down(address, down) } else { self.off_node(address, across) };
        (self.offsets[axis] + lut.rounded(node)) >> self.halvings[axis]
    }

    #[cold]
    #[inline(never)]
    fn off_node(&self, address: usize, across: i32) -> i32 {
        self.lut.across(address, [across, self.row.1])
    }

    /// Gives `each` the first place, the step and the number of samples of every span of a line.
    #[inline(always)]
    fn each_span(&self, mut left: usize, mut each: impl FnMut([i32; 2], [i32; 2], usize)) {
        let (mut x, mut end) = (self.start, [0; 2]);
        for is_first in core::iter::once(true).chain(core::iter::repeat(false)) {
            let start = core::mem::replace(&mut end, [self.at(x, 0), self.at(x, 1)]);
            x = x.wrapping_add(self.length);
            if is_first {
                continue;
            }
            let (steps, count) = (
                [(end[0] - start[0]) >> self.bits, (end[1] - start[1]) >> self.bits],
                left.min(1 << self.bits),
            );
            each(
                if self.is_late {
                    [start[0] + (steps[0] >> 2), start[1] + (steps[1] >> 2)]
                } else {
                    start
                },
                steps,
                count,
            );
            left -= count;
            if left == 0 {
                return;
            }
        }
    }
}

/// A [`Write`] without vectors.
unsafe fn write<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>(
    walk: &Walk,
    source: &Source,
    width: usize,
    (mut target, step): Target,
) {
    walk.each_span(
        width,
        #[inline(always)]
        |[mut x, mut y], [dx, dy], count| {
            let firsts = {
                #[inline(always)]
                |first: i32, step: i32| {
                    let (first, last) =
                        (first >> PLACE_BITS, (first + step * (count as i32 - 1)) >> PLACE_BITS);
                    if step < 0 { [last, first] } else { [first, last] }
                }
            };
            let firsts = [firsts(x, dx), firsts(y, dy)];
            let next = {
                #[inline(always)]
                || {
                    let place =
                        ([x >> PLACE_BITS, y >> PLACE_BITS], [offset_of_16(x), offset_of_16(y)]);
                    (x, y) = (x.wrapping_add(dx), y.wrapping_add(dy));
                    place
                }
            };
            // SAFETY: the caller's promise. A table's limits keep a ramp from overflowing, so its ends are its extremes.
            unsafe {
                Loop::<BYTES, IS_SWAPPED, TAPS>::write(source, firsts, next, count, (target, step))
            };
            target = target.wrapping_add(count * step);
        },
    );
}

impl Lines for Ramps<'_> {
    fn prepare(&mut self, _: usize) {}

    /// All columns count, even those outside the source.
    #[inline(never)]
    fn reads(&self, line: Line, width: usize, window: &Window) -> Range<usize> {
        let walk = Walk::new(self.lut, line, window.filter);
        let (mut x, mut least, mut most) = (walk.start, i32::MAX, i32::MIN);
        // The end of a span of one sample is not used.
        for _ in 0..((width - 1) >> walk.bits) + 1 + usize::from(walk.bits > 0) {
            let y = walk.at(x, 1);
            (x, least, most) = (x.wrapping_add(walk.length), least.min(y), most.max(y));
        }
        // Steps are rounded down, so a ramp may end a little under its last node.
        window.rows(Extremes([(least - (1 << SPAN_BITS)) >> PLACE_BITS, most >> PLACE_BITS]))
    }

    #[inline(never)]
    fn write(
        &self,
        setup: &Setup,
        line: Line,
        (image, oldest): (&Image, usize),
        output: &mut ImageMut,
        row: usize,
    ) {
        let (format, options, is_chroma) =
            (image.format(), &setup.options, usize::from(matches!(line, Line::Chroma { .. })));
        let (walk, width) = (
            Walk::new(self.lut, line, options.filter),
            format.plane_size(is_chroma, output.size())[0],
        );
        for plane in is_chroma..1 + 2 * is_chroma {
            let source = options.source((image, plane), [oldest, setup.source_size[1]]);
            #[cfg(vectors)]
            if let Ok(token) = crate::Backend::Auto.token() {
                write_runs(
                    &walk,
                    &crate::sampler::Sampler::new(token, source, format),
                    output,
                    [plane, row, width],
                );
                continue;
            }
            if let Some((write, target)) = self.sampler.0(format, options.filter)
                .zip(source.target(output, [plane, row, 0], width))
            {
                // SAFETY: the loop is for this format, and the target has room for the line.
                unsafe { write(&walk, &source, width, target) };
            }
        }
    }
}

/// Writes a row of a plane through the vector sampler, with the bytes that [`write`] gives.
#[cfg(vectors)]
fn write_runs(
    walk: &Walk,
    sampler: &crate::sampler::Sampler,
    output: &mut ImageMut,
    [plane, row, width]: [usize; 3],
) {
    use crate::sampler::{RUN, Run, Scratch};
    let (mut run, mut scratch, mut places, [mut column, mut filled]) =
        (Run::EMPTY, Scratch::EMPTY, [[0; RUN + 8]; 2], [0; 2]);
    // The sampler does its own rounding.
    let rounding = i32::from(sampler.source.window.filter == Filter::Nearest) << (PLACE_BITS - 1);
    sampler.token.run_plain(
        #[inline(always)]
        || {
            walk.each_span(
                width,
                #[inline(always)]
                |start, steps, count| {
                    // Spans divide a run, and are filled eight samples at a time.
                    for ((places, start), step) in places.iter_mut().zip(start).zip(steps) {
                        let eights =
                            places.get_mut(filled..).unwrap_or_default().as_chunks_mut::<8>().0;
                        for (eight, first) in eights.iter_mut().zip((0..count as i32).step_by(8)) {
                            *eight = core::array::from_fn(|lane| {
                                (start - rounding)
                                    .wrapping_add(step.wrapping_mul(first + lane as i32))
                            });
                        }
                    }
                    filled += count;
                    let mut done = 0;
                    while done < filled && (filled == RUN || column + filled == width) {
                        run.take_16(
                            sampler.token,
                            places
                                .each_ref()
                                .map(|places| places.get(done..filled).unwrap_or_default()),
                        );
                        sampler.write(&run, &mut scratch, output, [plane, row, column + done]);
                        done += run.count;
                    }
                    (column, filled) = (column + done, filled - done);
                },
            )
        },
    );
}
