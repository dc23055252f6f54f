//! The pass down the columns, from a ring of source rows.
//!
//! Inside source row i, the spline is the parabola with mean xᵢ and with values eᵢ and eᵢ₊₁ on the
//! row's edges, where eᵢ = ½(1 − z) Σ zᵏ (xᵢ₋₁₋ₖ + xᵢ₊ₖ) for the pole z. So the edges are needed only
//! for a row that output rows cut, and the ring can keep 8-bit rows as they came.

use super::pass::Shape;
use super::span::{Piece, Walk};
use super::{Coding, MAX_REACH, POLE};
use crate::image::{decode, mirror, unpack_565};
use crate::memory::{Arena, Size};
use crate::simd::{Isa, prefetch};
use crate::{Alpha, Error, Image, SampleType};

/// Samples that are summed together in registers: whole pixels of any format.
const CHUNK: usize = crate::settings::RESIZE_CHUNKS[1];
/// Past this many rows in one output row, their sum is compensated.
const PLAIN_SUM: usize = 16;

type Chunk = [f32; CHUNK];

/// The length of a row of samples, in whole chunks.
pub(super) const fn padded(coding: Coding, width: usize) -> usize {
    (width * coding.format.channels).next_multiple_of(CHUNK)
}

#[derive(Debug)]
enum Ring<'a> {
    Bytes(&'a mut [[u8; CHUNK]]),
    Decoded(&'a mut [Chunk]),
}

#[derive(Debug)]
pub(super) struct Rows<'a> {
    coding: Coding,
    walk: Walk,
    /// The rows that the edges read before and after a row; 0 if there is no need of edges.
    reach: u8,
    /// The rows of the ring, and the chunks of each.
    slots: u8,
    chunks: u32,
    ring: Ring<'a>,
    pushed: u32,
    /// The edges of row `edges_of`.
    edges: [&'a mut [Chunk]; 2],
    edges_of: Option<u32>,
    /// What the sum has lost to rounding. Empty unless it is compensated.
    carries: &'a mut [Chunk],
    /// Whether the sum is a finished output row.
    is_ready: bool,
}

/// The reach, the rows of the ring, and the values in a row, an edge and the carries.
const fn lengths(Shape { coding, across, down, spare_rows }: &Shape) -> [usize; 5] {
    let row = padded(*coding, across.counts()[0]);
    let (reach, edge) = if down.is_blocks() { (0, 0) } else { (coding.reach(), row) };
    [
        reach,
        2 * reach + 1 + *spare_rows,
        row,
        edge,
        if down.most_pieces() > PLAIN_SUM { row } else { 0 },
    ]
}

impl<'a> Rows<'a> {
    /// Adds what [`Rows::new`] takes from the arena.
    pub const fn size(size: Size, shape: &Shape) -> Size {
        let [_, slots, row, edge, carries] = lengths(shape);
        size.and::<f32>(2 * edge + carries).and::<u8>(
            slots * row * if matches!(shape.coding.format.sample, SampleType::U8) { 1 } else { 4 },
        )
    }

    pub fn new(shape: &Shape, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let [reach, slots, row, edge, carries] = lengths(shape);
        let (upper, rest) =
            arena.take(2 * edge + carries)?.as_chunks_mut().0.split_at_mut(edge / CHUNK);
        let (lower, carries) = rest.split_at_mut(edge / CHUNK);
        Ok(Self {
            coding: shape.coding,
            walk: shape.down,
            reach: reach as u8,
            slots: slots as u8,
            chunks: (row / CHUNK) as u32,
            ring: match shape.coding.format.sample {
                SampleType::U8 => Ring::Bytes(arena.take(slots * row)?.as_chunks_mut().0),
                _ => Ring::Decoded(arena.take(slots * row)?.as_chunks_mut().0),
            },
            pushed: 0,
            edges: [upper, lower],
            edges_of: None,
            carries,
            is_ready: false,
        })
    }

    pub fn heights(&self) -> [usize; 2] {
        self.walk.counts()
    }

    pub fn unpushed(&self) -> usize {
        self.heights()[0] - self.pushed as usize
    }

    /// The output rows that have not been released.
    pub fn unpulled(&self) -> usize {
        self.heights()[1] - self.walk.pixels()[1] + usize::from(self.is_ready)
    }

    /// How many rows may be pushed before one that is still needed would leave the ring.
    pub fn room(&self) -> usize {
        if self.walk.pixels()[1] == self.heights()[1] {
            return usize::MAX;
        }
        self.walk.pixels()[0] + usize::from(self.slots - self.reach) - self.pushed as usize
    }

    pub fn restart(&mut self) {
        self.walk.restart();
        (self.pushed, self.edges_of, self.is_ready) = (0, None, false);
    }

    /// Lets the sum start on the next output row.
    pub fn release(&mut self) {
        self.is_ready = false;
    }

    /// Where a row starts in the ring.
    fn slot(&self, row: usize) -> usize {
        row % usize::from(self.slots) * self.chunks as usize
    }

    /// Takes the next row.
    pub fn push<I: Isa>(&mut self, isa: I, source: &Image, [plane, row]: [usize; 2]) {
        let (first, bytes) = (self.slot(self.pushed as usize), source.row(plane, row));
        let slot = first..first + self.chunks as usize;
        match &mut self.ring {
            Ring::Bytes(ring) if bytes.is_empty() || plane > 0 => {
                source.gather([plane, row], ring[slot].as_flattened_mut())
            }
            Ring::Bytes(ring) if self.coding.format.is_565() => {
                unpack_565(self.coding.format, bytes, ring[slot].as_flattened_mut())
            }
            Ring::Bytes(ring) => copy_row(isa, bytes, ring[slot].as_flattened_mut()),
            Ring::Decoded(ring) => {
                let samples = bytes.len() / self.coding.format.sample.bytes();
                self.coding.decode(isa, bytes, &mut ring[slot].as_flattened_mut()[..samples]);
            }
        }
        self.pushed += 1;
    }

    /// Adds pieces until the source rows run out or an output row is finished, and returns whether one is. `sum`
    /// is the same padded row in every call.
    pub fn advance<I: Isa>(&mut self, isa: I, sum: &mut [f32]) -> bool {
        while !self.is_ready
            && let Some(piece) = self.walk.piece()
        {
            let row = self.walk.pixels()[0] as u32;
            let last = if piece.is_whole { row } else { row + u32::from(self.reach) };
            if last >= self.pushed && self.unpushed() > 0 {
                break;
            }
            if !piece.is_whole && self.edges_of != Some(row) {
                if self.edges_of.is_none_or(|earlier| earlier + 1 != row) {
                    self.next_edge(isa, row);
                }
                self.next_edge(isa, row + 1);
                self.edges_of = Some(row);
            }
            self.add(isa, piece, sum.as_chunks_mut().0);
            self.is_ready = piece.is_last;
            self.walk.advance();
        }
        self.is_ready
    }
}

/// Copies a row, and fetches what follows it, which is usually the next. A large source is not in the
/// cache, and `memcpy` would leave the processor waiting for it.
fn copy_row<I: Isa>(isa: I, row: &[u8], target: &mut [u8]) {
    let (lines, rest) = row.as_chunks::<64>();
    let (whole, last) = target.split_at_mut(row.len() - rest.len());
    isa.run(
        #[inline(always)]
        || {
            for (target, line) in whole.as_chunks_mut().0.iter_mut().zip(lines) {
                prefetch(line, row.len());
                *target = *line;
            }
        },
    );
    last[..rest.len()].copy_from_slice(rest);
}

/// Evaluates an expression with `$read` as the function from an index in the ring to its chunk.
macro_rules! with_reader {
    ($rows:expr, $isa:expr, $read:ident => $body:expr) => {
        match &$rows.ring {
            Ring::Bytes(ring) if $rows.coding.is_plain() => {
                let $read = {
                    #[inline(always)]
                    |index: usize| {
                        let mut chunk = [0.0; CHUNK];
                        chunk
                            .iter_mut()
                            .zip(&ring[index])
                            .for_each(|(value, &byte)| *value = f32::from(byte));
                        chunk
                    }
                };
                $body
            }
            Ring::Bytes(ring) => {
                let $read = |index: usize| {
                    let mut chunk = [0.0; CHUNK];
                    $rows.coding.decode($isa, &ring[index], &mut chunk);
                    chunk
                };
                $body
            }
            Ring::Decoded(ring) => {
                let $read = {
                    #[inline(always)]
                    |index: usize| ring[index]
                };
                $body
            }
        }
    };
}

impl Rows<'_> {
    /// Makes the lower edge the upper one, and the edge above row `edge` the lower one.
    #[inline(never)]
    fn next_edge<I: Isa>(&mut self, isa: I, edge: u32) {
        let (mut terms, mut power, reach) =
            ([(0, 0, 0.0); MAX_REACH], 0.5, usize::from(self.reach));
        let slot = |row: i32| self.slot(mirror(row, self.heights()[0] as i32) as usize);
        // The smallest terms come first.
        for (index, (term, k)) in terms[..reach].iter_mut().rev().zip(0..).enumerate() {
            let weight = if index + 1 == reach { power } else { power * (1.0 - POLE) };
            *term = (slot(edge as i32 - 1 - k), slot(edge as i32 + k), weight);
            power *= POLE;
        }
        self.edges.swap(0, 1);
        let (terms, target) = (&terms[..reach], &mut *self.edges[1]);
        if let Ring::Bytes(ring) = &self.ring
            && self.coding.is_plain()
        {
            return integer_edge(isa, ring, terms, target);
        }
        with_reader!(self, isa, read => isa.run(
            #[inline(always)]
            || {
                for (chunk, target) in target.iter_mut().enumerate() {
                    let mut sum = [0.0; CHUNK];
                    for &(above, below, weight) in terms {
                        let (above, below) = (read(above + chunk), read(below + chunk));
                        for lane in 0..CHUNK {
                            sum[lane] += weight * (above[lane] + below[lane]);
                        }
                    }
                    *target = sum;
                }
            },
        ));
    }

    /// Adds a piece's share of the spline to the output row.
    #[inline(never)]
    fn add<I: Isa>(&mut self, isa: I, piece: Piece, sums: &mut [Chunk]) {
        let (Piece { share, moments: [f, square], .. }, slot) =
            (piece, self.slot(self.walk.pixels()[0]));
        let (upper, lower) =
            (share * (1.0 - 4.0 * f + 3.0 * square), share * (3.0 * square - 2.0 * f));
        let own = if piece.is_whole { share } else { share - upper - lower };
        let (edges, carries) = (&self.edges, &mut *self.carries);
        if piece.is_first {
            carries.fill([0.0; CHUNK]);
        }
        with_reader!(self, isa, read => isa.run(
            #[inline(always)]
            || {
                for (chunk, sum) in sums.iter_mut().enumerate() {
                    let (row, carry) = (read(slot + chunk), carries.get_mut(chunk));
                    let (above, below) = (edges[0].get(chunk), edges[1].get(chunk));
                    if let (false, Some(above), Some(below)) = (piece.is_whole, above, below) {
                        accumulate(sum, carry, piece.is_first, #[inline(always)] |lane| {
                            own * row[lane] + (upper * above[lane] + lower * below[lane])
                        });
                    } else {
                        accumulate(sum, carry, piece.is_first, #[inline(always)] |lane| own * row[lane]);
                    }
                }
            },
        ));
    }
}

/// An edge of 8-bit rows. All terms but the two largest are summed in 16 bits, which takes half the vectors.
/// Their weights are under 1/16, and their sum has 9 bits after the point, so it is within 1/80 of a level.
#[inline(always)]
fn integer_edge<I: Isa>(
    isa: I,
    ring: &[[u8; CHUNK]],
    terms: &[(usize, usize, f32)],
    target: &mut [Chunk],
) {
    let Some((small, &[second, first])) = terms.split_last_chunk() else { return };
    let mut factors = [0; MAX_REACH];
    for (factor, term) in factors.iter_mut().zip(small) {
        *factor = libm::roundf(term.2 * (1 << 19) as f32) as i16;
    }
    isa.run(
        #[inline(always)]
        || {
            for (chunk, target) in target.iter_mut().enumerate() {
                let pair = {
                    #[inline(always)]
                    |(above, below, _): (usize, usize, f32)| {
                        let (above, below, mut sums) =
                            (&ring[above + chunk], &ring[below + chunk], [0; CHUNK]);
                        (0..CHUNK).for_each(
                            #[inline(always)]
                            |lane| sums[lane] = i16::from(above[lane]) + i16::from(below[lane]),
                        );
                        sums
                    }
                };
                let mut rest = [0_i16; CHUNK];
                for (&term, &factor) in small.iter().zip(&factors) {
                    let sums = pair(term);
                    for lane in 0..CHUNK {
                        rest[lane] +=
                            ((i32::from(sums[lane] << 6) * i32::from(factor)) >> 16) as i16;
                    }
                }
                let (near, far) = (pair(first), pair(second));
                for lane in 0..CHUNK {
                    target[lane] = f32::from(rest[lane]) * (1.0 / 512.0)
                        + second.2 * f32::from(far[lane])
                        + first.2 * f32::from(near[lane]);
                }
            }
        },
    );
}

/// Starts a sum with `term`, or adds that. Each case has its own loop, so that the terms stay in registers.
#[inline(always)]
fn accumulate(
    sum: &mut Chunk,
    carry: Option<&mut Chunk>,
    is_first: bool,
    term: impl Fn(usize) -> f32,
) {
    let lanes = sum.iter_mut().enumerate();
    match carry {
        _ if is_first => lanes.for_each(
            #[inline(always)]
            |(lane, sum)| *sum = term(lane),
        ),
        Some(carry) => lanes.for_each(
            #[inline(always)]
            |(lane, sum)| super::add_compensated(sum, &mut carry[lane], term(lane)),
        ),
        None => lanes.for_each(
            #[inline(always)]
            |(lane, sum)| *sum += term(lane),
        ),
    }
}

impl Coding {
    /// Whether samples are averaged as they are stored.
    fn is_plain(self) -> bool {
        !self.is_linear && self.format.alpha != Alpha::Straight
    }

    fn decode<I: Isa>(self, isa: I, bytes: &[u8], values: &mut [f32]) {
        if self.is_linear {
            decode::<I, true>(isa, self.format, bytes, values);
        } else {
            decode::<I, false>(isa, self.format, bytes, values);
        }
    }
}
