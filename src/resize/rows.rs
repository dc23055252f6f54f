//! The pass down the columns, from a ring of source rows.
//!
//! Inside source row i, the spline is the parabola with mean xᵢ and with values eᵢ and eᵢ₊₁ on the
//! row's edges, where eᵢ = ½(1 − z) Σ zᵏ (xᵢ₋₁₋ₖ + xᵢ₊ₖ) for the pole z. So the edges are needed only
//! for a row that output rows cut, and the ring can keep 8-bit rows as they came.

use super::span::{Piece, Walk};
use super::{Coding, MAX_REACH, POLE};
use crate::image::{decode, mirror};
use crate::memory::{Arena, Size};
use crate::simd::{Isa, prefetch};
use crate::{Alpha, Error, SampleType};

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
    reach: usize,
    chunks: usize,
    ring: Ring<'a>,
    pushed: usize,
    /// The edges of row `edges_of`.
    edges: [&'a mut [Chunk]; 2],
    edges_of: Option<usize>,
    /// What the sum has lost to rounding. Empty unless it is compensated.
    carries: &'a mut [Chunk],
    /// Whether the sum is a finished output row.
    is_ready: bool,
}

/// The reach, and the values in the ring, an edge and the carries.
const fn lengths(coding: Coding, [width, height]: [usize; 2], output_height: usize) -> [usize; 4] {
    let (walk, row) = (Walk::new([height, output_height]), padded(coding, width));
    let (reach, edge) = if walk.is_blocks() { (0, 0) } else { (coding.reach(), row) };
    [reach, (2 * reach + 1) * row, edge, if walk.most_pieces() > PLAIN_SUM { row } else { 0 }]
}

impl<'a> Rows<'a> {
    /// Adds what [`Rows::new`] takes from the arena.
    pub const fn size(
        size: Size,
        coding: Coding,
        source_size: [usize; 2],
        output_height: usize,
    ) -> Size {
        let [_, ring, edge, carries] = lengths(coding, source_size, output_height);
        let size = size.and::<f32>(edge).and::<f32>(edge).and::<f32>(carries);
        if matches!(coding.format.sample, SampleType::U8) {
            size.and::<u8>(ring)
        } else {
            size.and::<f32>(ring)
        }
    }

    pub fn new(
        coding: Coding,
        source_size: [usize; 2],
        output_height: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let [reach, ring, edge, carries] = lengths(coding, source_size, output_height);
        Ok(Self {
            coding,
            walk: Walk::new([source_size[1], output_height]),
            reach,
            chunks: padded(coding, source_size[0]) / CHUNK,
            ring: match coding.format.sample {
                SampleType::U8 => Ring::Bytes(arena.take(ring)?.as_chunks_mut().0),
                _ => Ring::Decoded(arena.take(ring)?.as_chunks_mut().0),
            },
            pushed: 0,
            edges: [arena.take(edge)?.as_chunks_mut().0, arena.take(edge)?.as_chunks_mut().0],
            edges_of: None,
            carries: arena.take(carries)?.as_chunks_mut().0,
            is_ready: false,
        })
    }

    pub fn heights(&self) -> [usize; 2] {
        self.walk.counts
    }

    pub fn unpushed(&self) -> usize {
        self.walk.counts[0] - self.pushed
    }

    pub fn restart(&mut self) {
        (self.walk, self.pushed, self.edges_of, self.is_ready) =
            (Walk::new(self.walk.counts), 0, None, false);
    }

    /// Where a row starts in the ring.
    fn slot(&self, row: usize) -> usize {
        row % (2 * self.reach + 1) * self.chunks
    }

    /// Takes the next row, unless that would push one that is still needed out of the ring. `sum` is
    /// the same padded row in every call.
    pub fn push<I: Isa>(&mut self, isa: I, row: &[u8], sum: &mut [f32]) -> bool {
        self.advance(isa, sum);
        if self.pushed > self.walk.pixels[0] + self.reach {
            return false;
        }
        let slot = self.slot(self.pushed)..self.slot(self.pushed) + self.chunks;
        match &mut self.ring {
            Ring::Bytes(ring) => copy_row(isa, row, ring[slot].as_flattened_mut()),
            Ring::Decoded(ring) => {
                let samples = row.len() / self.coding.format.sample.bytes();
                self.coding.decode(isa, row, &mut ring[slot].as_flattened_mut()[..samples]);
            }
        }
        self.pushed += 1;
        true
    }

    /// Whether `sum` holds the next output row, which then counts as taken.
    pub fn pull<I: Isa>(&mut self, isa: I, sum: &mut [f32]) -> bool {
        self.advance(isa, sum);
        core::mem::take(&mut self.is_ready)
    }

    /// Adds pieces until an output row is finished or the source rows run out.
    fn advance<I: Isa>(&mut self, isa: I, sum: &mut [f32]) {
        while !self.is_ready
            && let Some(piece) = self.walk.piece()
        {
            let row = self.walk.pixels[0];
            let last =
                if piece.is_whole { row } else { (row + self.reach).min(self.walk.counts[0] - 1) };
            if last >= self.pushed {
                return;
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
            Ring::Bytes(ring)
                if !$rows.coding.is_linear && $rows.coding.format.alpha != Alpha::Straight =>
            {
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
    fn next_edge<I: Isa>(&mut self, isa: I, edge: usize) {
        let (mut terms, mut power) = ([(0, 0, 0.0); MAX_REACH], 0.5);
        let slot = |row: i32| self.slot(mirror(row, self.walk.counts[0] as i32) as usize);
        // The smallest terms come first.
        for (index, (term, k)) in terms[..self.reach].iter_mut().rev().zip(0..).enumerate() {
            let weight = if index + 1 == self.reach { power } else { power * (1.0 - POLE) };
            *term = (slot(edge as i32 - 1 - k), slot(edge as i32 + k), weight);
            power *= POLE;
        }
        self.edges.swap(0, 1);
        let (terms, target) = (&terms[..self.reach], &mut *self.edges[1]);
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
            (piece, self.slot(self.walk.pixels[0]));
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
    fn decode<I: Isa>(self, isa: I, bytes: &[u8], values: &mut [f32]) {
        if self.is_linear {
            decode::<I, true>(isa, self.format, bytes, values);
        } else {
            decode::<I, false>(isa, self.format, bytes, values);
        }
    }
}
