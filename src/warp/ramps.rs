//! The places of a line from a lookup table. Along a cell they are a straight ramp, which is stepped in integers.
#![allow(unsafe_code)]

use core::ops::Range;

use super::band::{Line, Lines, Setup};
use crate::lut::{Columns, Lattice, PLACE_BITS, Part, SPAN_BITS};
use crate::sampler::{Extremes, Loop, Source, Straight, Target, Window, offset_of_16};
use crate::{Error, Filter, Format, Image, ImageMut, Lut, Siting};

/// The spans whose ends are found together.
const BATCH: usize = if crate::settings::IS_SMALL { 10 } else { 32 };

type Ends = heapless::Vec<[i32; 2], { BATCH + 1 }>;

/// A table that can warp, for formats of one kind. `BYTES` is as for [`Loop`], and 0 stands for YUV.
pub(super) struct Ramps<'a, const BYTES: usize> {
    pub lut: &'a Lut<'a>,
    pub fill: [u8; 3],
}

/// The way along one line. It is cut into spans of equally many samples, none of which crosses a node.
struct Walk<'a> {
    lut: &'a Lut<'a>,
    row: Part,
    /// The x of the next span's start, as the table's coordinate, and the length of a span.
    start: i32,
    length: i32,
    /// The samples of the line, and the power of 2 that is those of a span.
    width: usize,
    bits: u32,
    /// The ends of the spans, if all are at nodes.
    columns: Option<Columns<'a>>,
    /// What is added to the values of `columns`, and the bits by which the sums are then shifted. That gives places
    /// in a plane of the source, with the filter's rounding.
    offsets: [i32; 2],
    halvings: [u32; 2],
    /// Whether the first sample is a quarter of a step into its span.
    is_late: bool,
}

/// The first tap at a place.
#[inline(always)]
fn first([x, y]: [i32; 2]) -> [i32; 2] {
    [x >> PLACE_BITS, y >> PLACE_BITS]
}

impl<'a> Walk<'a> {
    /// Only with `MAY_BE_CHROMA` may the line be one of chroma.
    #[inline(never)]
    fn new<const MAY_BE_CHROMA: bool>(
        lut: &'a Lut<'a>,
        line: Line,
        width: usize,
        filter: Filter,
    ) -> Self {
        let Lattice { shifts, point_bits, .. } = lut.shape.lattice;
        let (rows, siting) = match line {
            Line::Chroma { rows, siting } if MAY_BE_CHROMA => (rows, Some(siting)),
            Line::Pixels { row, .. } | Line::Chroma { rows: [row, _], .. } => ([row; 2], None),
        };
        let (halved, is_centred) =
            ([siting.is_some(), rows[0] != rows[1]], siting == Some(Siting::Centre));
        let (step_bits, half) = (
            i32::from(point_bits) + i32::from(halved[0]),
            1_i32.wrapping_shl(point_bits as u32 - 1),
        );
        let bits = (i32::from(shifts[0]) - step_bits).clamp(0, SPAN_BITS - i32::from(halved[0]));
        let mut offsets = [0; 2];
        for ((offset, own), (is_halved, is_between)) in offsets
            .iter_mut()
            .zip(lut.nodes.offsets())
            .zip([(halved[0], is_centred), (halved[1], halved[1])])
        {
            let halves = (i32::from(filter == Filter::Nearest) << u32::from(is_halved))
                - i32::from(is_between);
            *offset = own + (halves << (PLACE_BITS - 1));
        }
        let (start, length) = (
            if is_centred && bits == 0 { half } else { 0 },
            1_i32.wrapping_shl((step_bits + bits) as u32),
        );
        let (row, (column, fraction), (apart, rest)) = (
            lut.split(1, (rows[0] + rows[1]) as i32 * half),
            lut.split(0, start),
            lut.split(0, length),
        );
        Self {
            lut,
            row,
            start,
            length,
            width,
            bits: bits as u32,
            columns: lut
                .nodes
                .columns([column, apart], Self::ends(width, bits as u32), row)
                .filter(|_| fraction | rest == 0),
            offsets,
            halvings: [halved[0].into(), halved[1].into()],
            is_late: is_centred && bits > 0,
        }
    }

    /// How many ends of spans are used. That of a last span of one sample is not.
    #[inline(always)]
    fn ends(width: usize, bits: u32) -> usize {
        (width - 1).wrapping_shr(bits) + 1 + usize::from(bits > 0)
    }

    /// Gives `each` the places at the next `count` ends of spans, without the halving of chroma.
    #[inline(always)]
    fn next_ends(&mut self, count: usize, mut each: impl FnMut([i32; 2])) {
        let offsets = self.offsets;
        match &mut self.columns {
            Some(columns) => columns.take(
                count,
                #[inline(always)]
                |[x, y]| each([x + offsets[0], y + offsets[1]]),
            ),
            None => (0..count).for_each(|_| each(self.next_off_nodes())),
        }
    }

    /// The last end may be on the last node, or past it if it is not used.
    #[inline(never)]
    fn next_off_nodes(&mut self) -> [i32; 2] {
        let (lut, mut place) = (self.lut, [0; 2]);
        let ((column, fraction), last) = (lut.split(0, self.start), lut.shape.lattice.last(0));
        let cell =
            [if column < last { (column, fraction) } else { (last - 1, i32::MAX) }, self.row];
        lut.nodes.values(cell, &mut place, |value| value);
        for ((value, own), offset) in place.iter_mut().zip(lut.nodes.offsets()).zip(self.offsets) {
            *value += offset - own;
        }
        self.start = self.start.wrapping_add(self.length);
        place
    }

    /// Puts the ends of the next spans, as many as have some samples, after the last of the earlier ones.
    #[inline(never)]
    fn next_batch<const MAY_BE_CHROMA: bool>(&mut self, ends: &mut Ends, samples: usize) {
        let (last, halvings) =
            (ends.last().copied(), if MAY_BE_CHROMA { self.halvings } else { [0; 2] });
        ends.clear();
        last.inspect(|&last| _ = ends.push(last));
        let wanted = ((samples - 1).wrapping_shr(self.bits) + 2).min(BATCH + 1);
        self.next_ends(
            wanted - ends.len(),
            #[inline(always)]
            |[x, y]| _ = ends.push([x.wrapping_shr(halvings[0]), y.wrapping_shr(halvings[1])]),
        );
        if ends.len() < wanted {
            // The end of a last span of one sample is not used, and may be past the table.
            _ = ends.push([0; 2]);
        }
    }

    /// The place of a span's first sample, and the step to the next. That is rounded towards zero, so every sample
    /// lies between the span's ends.
    #[inline(always)]
    fn ramp(&self, [x, y]: [i32; 2], end: [i32; 2], may_be_late: bool) -> [[i32; 2]; 2] {
        let step = |change: i32| {
            (change + (change >> 31 & !(-1_i32).wrapping_shl(self.bits))).wrapping_shr(self.bits)
        };
        let steps @ [dx, dy] = [step(end[0] - x), step(end[1] - y)];
        [if may_be_late && self.is_late { [x + (dx >> 2), y + (dy >> 2)] } else { [x, y] }, steps]
    }

    /// The source rows that the line reads. All columns count, even those outside the source.
    #[inline(never)]
    fn reads(&mut self, window: &Window) -> Range<usize> {
        let (mut least, mut most, bits) =
            (i32::MAX, i32::MIN, PLACE_BITS as u32 + self.halvings[1]);
        self.next_ends(
            Self::ends(self.width, self.bits),
            #[inline(always)]
            |[_, y]| (least, most) = (least.min(y), most.max(y)),
        );
        window.rows(Extremes([least.wrapping_shr(bits), most.wrapping_shr(bits)]))
    }

    /// Writes the line without vectors.
    ///
    /// # Safety
    ///
    /// The source must have the loop's layout, and the target room for the samples.
    #[inline(never)]
    unsafe fn write<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>(
        &mut self,
        source: &Source,
        (mut target, step): Target,
    ) {
        let (mut part, step) = (Straight::NONE, Loop::<BYTES, IS_SWAPPED, TAPS>::step(step));
        let (mut ends, mut left) = (Ends::new(), self.width);
        while left > 0 {
            if const { BYTES == 0 } {
                self.next_batch::<true>(&mut ends, left)
            } else {
                self.next_batch::<false>(&mut ends, left)
            }
            let mut is_held = false;
            for pair in ends.windows(2) {
                if !is_held && !part.holds(first(pair[0])) {
                    part.find(source, first(pair[0])[1], TAPS as u32);
                }
                let was_held = is_held || part.holds(first(pair[0]));
                let (ramp, samples) = (
                    self.ramp(pair[0], pair[1], BYTES == 0),
                    left.min(1_usize.wrapping_shl(self.bits)),
                );
                is_held = was_held && part.holds(first(pair[1]));
                let end = target.wrapping_add(samples * step);
                // SAFETY: the caller's promise, and a part holds every place between two of its own.
                unsafe {
                    if is_held {
                        write_ramp::<BYTES, IS_SWAPPED, TAPS>(
                            &part,
                            &ramp,
                            target,
                            end,
                            [source.step(), step],
                        );
                    } else {
                        write_each::<BYTES, IS_SWAPPED, TAPS>(
                            source,
                            &mut part,
                            &ramp,
                            (target, step),
                            samples,
                        );
                    }
                }
                (left, target) = (left - samples, end);
            }
        }
    }

    /// Writes a row of a plane through the vector sampler, with the bytes that [`Self::write`] gives.
    #[cfg(vectors)]
    #[inline(never)]
    fn write_runs(
        &mut self,
        sampler: &crate::sampler::Sampler,
        output: &mut ImageMut,
        [plane, row]: [usize; 2],
    ) {
        use crate::sampler::{RUN, Run, Scratch};
        let (mut run, mut scratch, mut places) = (Run::EMPTY, Scratch::EMPTY, [[0; RUN + 8]; 2]);
        let (mut ends, mut column, mut filled) = (Ends::new(), 0, 0);
        // The sampler does its own rounding.
        let rounding =
            i32::from(sampler.source.window.filter == Filter::Nearest) << (PLACE_BITS - 1);
        sampler.token.run_plain(
            #[inline(always)]
            || {
                while column < self.width {
                    self.next_batch::<true>(&mut ends, self.width - column - filled);
                    for pair in ends.windows(2) {
                        let ([start, steps], count) = (
                            self.ramp(pair[0], pair[1], true),
                            (self.width - column - filled).min(1 << self.bits),
                        );
                        // Spans divide a run, and are filled eight samples at a time.
                        for ((places, start), step) in places.iter_mut().zip(start).zip(steps) {
                            let eights =
                                places.get_mut(filled..).unwrap_or_default().as_chunks_mut::<8>().0;
                            for (eight, first) in
                                eights.iter_mut().zip((0..count as i32).step_by(8))
                            {
                                *eight = core::array::from_fn(|lane| {
                                    (start - rounding)
                                        .wrapping_add(step.wrapping_mul(first + lane as i32))
                                });
                            }
                        }
                        filled += count;
                        let mut done = 0;
                        while done < filled && (filled == RUN || column + filled == self.width) {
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
                    }
                }
            },
        );
    }
}

/// The hot loop, for at least one pixel. It is apart so that it has all the registers.
///
/// # Safety
///
/// As for [`Loop::write_inside`], at each place. The steps are those of the source and of the target.
#[inline(never)]
unsafe fn write_ramp<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>(
    &part: &Straight,
    &[[mut x, mut y], [dx, dy]]: &[[i32; 2]; 2],
    mut target: *mut u8,
    end: *mut u8,
    steps: [usize; 2],
) {
    loop {
        // SAFETY: the caller's promise.
        unsafe {
            Loop::<BYTES, IS_SWAPPED, TAPS>::write_inside(
                steps[0],
                &part,
                first([x, y]),
                [offset_of_16(x), offset_of_16(y)],
                target,
            )
        };
        (x, y, target) =
            (x + dx, y + dy, target.wrapping_add(Loop::<BYTES, IS_SWAPPED, TAPS>::step(steps[1])));
        if target == end {
            return;
        }
    }
}

/// Writes a ramp that leaves its part, pixel by pixel.
///
/// # Safety
///
/// As for [`Loop::write_alone`], at each place.
#[inline(never)]
unsafe fn write_each<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>(
    source: &Source,
    part: &mut Straight,
    &[[mut x, mut y], [dx, dy]]: &[[i32; 2]; 2],
    (target, step): Target,
    samples: usize,
) {
    for sample in 0..samples {
        let place = [first([x, y]), [offset_of_16(x) as i32, offset_of_16(y) as i32]];
        // SAFETY: the caller's promise.
        unsafe {
            Loop::<BYTES, IS_SWAPPED, TAPS>::write_alone(
                source,
                part,
                &place,
                target.wrapping_add(sample * step),
            )
        };
        (x, y) = (x + dx, y + dy);
    }
}

impl<const BYTES: usize> Ramps<'_, BYTES> {
    #[inline(always)]
    fn walk(&self, line: Line, width: usize, filter: Filter) -> Walk<'_> {
        if const { BYTES == 0 } {
            Walk::new::<true>(self.lut, line, width, filter)
        } else {
            Walk::new::<false>(self.lut, line, width, filter)
        }
    }

    /// Whether a format is of this kind.
    #[inline(always)]
    pub fn takes(format: Format) -> bool {
        match BYTES {
            0 => format.is_yuv(),
            1 => format == Format::GREY8,
            2 => format.is_565(),
            _ => format == Format::RGB8,
        }
    }
}

impl<const BYTES: usize> Lines for Ramps<'_, BYTES> {
    const HAS_CHROMA: bool = BYTES == 0;

    #[inline(always)]
    fn check(&self, _: &Setup, format: Format) -> Result<(), Error> {
        if Self::takes(format) { Ok(()) } else { Err(Error::FormatMismatch) }
    }

    fn prepare(&mut self, _: usize) -> Result<(), Error> {
        Ok(())
    }

    #[inline(always)]
    fn reads(&self, line: Line, width: usize, window: &Window) -> Range<usize> {
        self.walk(line, width, window.filter).reads(window)
    }

    #[inline(always)]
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
        let width = format.plane_size(is_chroma, output.size())[0];
        for plane in is_chroma..1 + 2 * is_chroma {
            let mut walk = self.walk(line, width, options.filter);
            let levels = [self.fill[0].into(), self.fill[1].into(), self.fill[2].into(), 0];
            let source = options.source((image, plane), [oldest, setup.source_size[1]], levels);
            #[cfg(vectors)]
            if let Ok(token) = crate::Backend::Auto.token() {
                walk.write_runs(
                    &crate::sampler::Sampler::new(token, source, format),
                    output,
                    [plane, row],
                );
                continue;
            }
            let Some(target) = source.target(output, [plane, row, 0], width) else { return };
            // SAFETY: `check` has passed the format, and the target has room for the line.
            unsafe {
                if options.filter == Filter::Nearest {
                    walk.write::<BYTES, false, 1>(&source, target);
                } else if const { BYTES == 2 }
                    && (format == Format::RGB565) != cfg!(target_endian = "little")
                {
                    walk.write::<2, true, 2>(&source, target);
                } else {
                    walk.write::<BYTES, false, 2>(&source, target);
                }
            }
        }
    }
}
