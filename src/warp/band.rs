//! A pass over some output rows: what each reads, when it can be made, and which planes it has. The places come
//! from a spline or from a lookup table.

use core::ops::Range;

use super::WarpOptions;
use crate::sampler::Window;
use crate::{Error, Format, Image, ImageMut, Input, Siting};

/// What is warped to what, and how.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setup {
    pub source_size: [usize; 2],
    pub output_size: [usize; 2],
    pub options: WarpOptions,
}

/// Which samples of the output some places are for.
#[derive(Clone, Copy)]
pub(super) enum Line {
    /// The pixels of a row, and the first of their two channels of places.
    Pixels { row: usize, channel: usize },
    /// The chroma between two rows, which are the same one in 4:2:2.
    Chroma { rows: [usize; 2], siting: Siting },
}

/// Where places come from.
pub(super) trait Lines {
    /// Whether the frames may be YUV. If not, a siting is ignored.
    const HAS_CHROMA: bool = true;

    /// Refuses a format that these places or the options do not suit.
    fn check(&self, setup: &Setup, format: Format) -> Result<(), Error>;

    /// Makes ready the lines of a row, and with a siting those of its pair. Rows are asked for in order.
    fn prepare(&mut self, row: usize) -> Result<(), Error>;

    /// The rows of a plane that a line of some samples reads.
    fn reads(&self, line: Line, width: usize, window: &Window) -> Range<usize>;

    /// Writes a line to a row of its planes. The image is the source, or a ring of its rows from `oldest` on.
    fn write(
        &self,
        setup: &Setup,
        line: Line,
        image_and_oldest: (&Image, usize),
        output: &mut ImageMut,
        row: usize,
    );
}

#[derive(Clone, Debug)]
pub(super) struct Band {
    rows: Range<u32>,
    /// What the next row reads, once that has been asked.
    needed: Option<Range<u32>>,
}

impl Setup {
    /// Refuses rows that are not the output's.
    #[inline(always)]
    pub fn require_rows(&self, rows: &Range<usize>) -> Result<(), Error> {
        if rows.start > rows.end || rows.end > self.output_size[1] {
            return Err(Error::Invalid { input: Input::Rows });
        }
        Ok(())
    }

    #[inline(always)]
    fn siting<L: Lines>(&self) -> Option<Siting> {
        self.options.siting.filter(|_| L::HAS_CHROMA)
    }

    /// The rows that go together, less one: with a siting, those of a pair.
    #[inline(always)]
    fn pairing<L: Lines>(&self) -> usize {
        usize::from(self.siting::<L>().is_some())
    }
}

impl Band {
    #[inline(always)]
    pub fn new(rows: Range<usize>) -> Self {
        Self { rows: rows.start as u32..rows.end as u32, needed: None }
    }

    pub fn remaining(&self) -> Range<usize> {
        self.rows.start as usize..self.rows.end as usize
    }

    fn advance(&mut self, rows: usize) {
        (self.rows.start, self.needed) = (self.rows.start + rows as u32, None);
    }

    /// The source rows that the next output row reads.
    #[inline(never)]
    pub fn source_rows(&mut self, lines: &mut impl Lines, setup: &Setup) -> Range<usize> {
        let Some(row) = self.remaining().next() else { return 0..0 };
        if self.needed.is_none() {
            // An error lasts, and is returned when the row is written.
            _ = lines.prepare(row);
            self.needed = Some(Self::rows_read(lines, setup, row));
        }
        self.needed.clone().map_or(0..0, |rows| rows.start as usize..rows.end as usize)
    }

    /// With a siting, the rows serve a whole pair and its chroma, in any YUV format.
    #[cfg_attr(vectors, inline(never))]
    fn rows_read<L: Lines>(lines: &L, setup: &Setup, row: usize) -> Range<u32> {
        let (Setup { source_size, output_size, options }, [mut first, mut end]) =
            (setup, [usize::MAX, 0]);
        let mut add = |line: Line, format: Format, plane: usize| {
            let window = options.window(format, plane, *source_size);
            let rows = lines.reads(line, format.plane_size(plane, *output_size)[0], &window);
            let halving = usize::from(format.is_420());
            if !rows.is_empty() {
                (first, end) = (first.min(rows.start << halving), end.max(rows.end << halving));
            }
        };
        let pair = [row & !setup.pairing::<L>(), row | setup.pairing::<L>()];
        for row in (pair[0]..pair[1] + 1).filter(|&own| own == row || own < output_size[1]) {
            add(Line::Pixels { row, channel: 0 }, Format::GREY8, 0);
            setup
                .siting::<L>()
                .inspect(|&siting| add(Line::Chroma { rows: [row; 2], siting }, Format::YUYV, 1));
        }
        setup
            .siting::<L>()
            .inspect(|&siting| add(Line::Chroma { rows: pair, siting }, Format::NV12, 1));
        first.min(end) as u32..end.min(source_size[1]) as u32
    }

    /// Gives `each` every remaining row with the source rows that it reads, and returns the rows of a ring for them.
    #[inline(always)]
    pub fn schedule<L: Lines>(
        &mut self,
        lines: &mut L,
        setup: &Setup,
        mut each: impl FnMut(usize, Range<usize>),
    ) -> usize {
        // Rows of YUV 4:2:0 arrive in pairs.
        let whole = |rows: usize| (rows + setup.pairing::<L>()) & !setup.pairing::<L>();
        let (mut arrived, mut ring_rows) = (0, 1);
        for row in self.remaining() {
            let needed = self.source_rows(lines, setup);
            if !needed.is_empty() {
                arrived = arrived.max(whole(needed.end));
                ring_rows = ring_rows.max(arrived - needed.start);
            }
            each(row, needed);
            self.advance(1);
        }
        whole(ring_rows)
    }

    /// Writes as many of the next rows as it can, from a ring or from a whole frame, and returns how many.
    #[inline(always)]
    pub fn next_rows(
        &mut self,
        lines: &mut impl Lines,
        setup: &Setup,
        (ring, arrived): (&Image, usize),
        output: &mut ImageMut,
    ) -> Result<usize, Error> {
        let (count, format) = (self.check(lines, setup, ring, arrived, output)?, ring.format());
        let (oldest, halving, mut done) =
            (arrived.saturating_sub(ring.size()[1]), usize::from(format.is_420()), 0);
        while done < count {
            if oldest > 0 || arrived < setup.source_size[1] {
                let needed = self.source_rows(lines, setup);
                let is_lost = !needed.is_empty() && needed.start < oldest;
                if is_lost && done == 0 {
                    return Err(Error::RowOverwritten { row: needed.start });
                } else if is_lost || needed.end > arrived {
                    break;
                }
            }
            let (first, rows) = (self.remaining().start, (1 + halving).min(count - done));
            lines.prepare(first)?;
            for row in 0..rows {
                lines.write(
                    setup,
                    Line::Pixels { row: first + row, channel: 0 },
                    (ring, oldest),
                    output,
                    done + row,
                );
            }
            if let (true, Some(siting)) = (format.is_yuv(), setup.options.siting) {
                let line = Line::Chroma { rows: [first, first + halving], siting };
                lines.write(setup, line, (ring, oldest), output, done >> halving);
            }
            self.advance(rows);
            done += rows;
        }
        Ok(done)
    }

    /// Returns how many rows may be written.
    #[inline(always)]
    fn check(
        &self,
        lines: &impl Lines,
        setup: &Setup,
        ring: &Image,
        arrived: usize,
        output: &ImageMut,
    ) -> Result<usize, Error> {
        let (&Setup { source_size: [width, height], output_size, .. }, format) =
            (setup, ring.format());
        ring.frame.require(Input::Source, width, format)?;
        output.frame.require(Input::Output, output_size[0], format)?;
        if arrived > height {
            return Err(Error::Invalid { input: Input::Rows });
        }
        lines.check(setup, format)?;
        let (first, count) = (self.remaining().start, output.size()[1].min(self.remaining().len()));
        let splits = |row: usize, end: usize| row % 2 == 1 && row < end;
        if format.is_420()
            && (splits(first, output_size[1])
                || splits(first + count, output_size[1])
                || splits(ring.size()[1], height))
        {
            return Err(Error::Invalid { input: Input::Rows });
        }
        Ok(count)
    }
}
