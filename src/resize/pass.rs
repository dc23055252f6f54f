//! Resizing one set of samples: whole pixels, or the luma of a YUV frame, or its U and V together.

use super::Coding;
use super::columns::Columns;
use super::rows::Rows;
use super::span::{Sampling, Walk};
use crate::memory::{Arena, Size};
use crate::simd::{Token, dispatch};
use crate::{Error, Format, Image, ImageMut, ResizeOptions, SampleType, Siting};

/// What a pass is made from.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub coding: Coding,
    pub across: Walk,
    pub down: Walk,
    /// How many source rows it must take beyond those that it needs.
    pub spare_rows: usize,
}

impl Shape {
    /// For the pass that starts with a plane, 0 or 1.
    pub const fn new(
        [source, output]: [[usize; 2]; 2],
        format: Format,
        plane: usize,
        options: &ResizeOptions,
    ) -> Self {
        let across = match (plane, options.siting) {
            (0, _) => Sampling::Pixels,
            (_, Siting::Centre) => Sampling::Centred,
            (_, Siting::Left) => Sampling::Left,
        };
        let down = if plane > 0 && format.is_420() { Sampling::Centred } else { Sampling::Pixels };
        let own = if format.is_yuv() { Format::new(SampleType::U8, 1 + plane) } else { format };
        let coding = Coding { format: own, is_linear: options.linear_light };
        Self {
            coding,
            across: Walk::new([source[0], output[0]], across),
            down: Walk::new([source[1], output[1]], down),
            // The luma and the chroma of 4:2:0 arrive together and leave together, but a row of chroma reaches
            // twice as far. So each must go on taking rows while the other is not ready.
            spare_rows: if format.is_420() { (2 * coding.reach() + 6) >> plane } else { 0 },
        }
    }

    /// Adds what [`Pass::new`] takes from the arena.
    pub const fn size(&self, size: Size) -> Size {
        Columns::size(Rows::size(size, self), self.coding, &self.across)
    }
}

#[derive(Debug)]
pub(super) struct Pass<'a> {
    pub rows: Rows<'a>,
    columns: Columns<'a>,
}

impl<'a> Pass<'a> {
    pub fn new(shape: &Shape, arena: &mut Arena<'a>) -> Result<Self, Error> {
        Ok(Self {
            rows: Rows::new(shape, arena)?,
            columns: Columns::new(shape.coding, shape.across, arena)?,
        })
    }

    /// Does what the rows so far allow, and returns whether an output row is ready.
    #[inline(never)]
    pub fn advance(&mut self, token: Token) -> bool {
        dispatch!(token, isa => self.rows.advance(isa, self.columns.input()))
    }

    /// Takes a row of a plane, for which there must be room.
    #[inline(never)]
    pub fn push(&mut self, token: Token, source: &Image, at: [usize; 2]) {
        dispatch!(token, isa => self.rows.push(isa, source, at));
    }

    /// Writes the row that is ready to a row of a plane.
    #[inline(never)]
    pub fn pull(&mut self, token: Token, output: &mut ImageMut, at: [usize; 2]) {
        dispatch!(token, isa => self.columns.write(isa, output, at));
        self.rows.release();
    }
}
