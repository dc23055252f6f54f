//! Blocked, left-looking Cholesky factorisation of a leading block, in place.
//!
//! The factor's diagonal holds reciprocals. A column is *left out*, with 0 there and below, if it
//! lies past the leading block or its pivot is lost in rounding. Its unknown is then zero, and
//! forward substitution leaves in its place what its equation still lacks.

use super::triangle::{PANEL, Strip, Triangle, add_transposed, combine, panel_start};
use crate::Real;
use crate::memory::slices::{part, split};
use crate::simd::{Arithmetic, Isa, Token, Vector, dispatch, lanes};

/// Panels that are updated together, so that earlier panels are read from memory once for all.
const PANEL_GROUP: usize = 4;
/// Columns in one pass over two panels, so that both stay in the first-level cache.
const DEPTH: usize = 96;
/// Columns of a tile that are held in registers.
const TILE_COLUMNS: usize = 4;

pub(crate) struct Cholesky<'a, T>(Triangle<'a, T>);

impl<'a, T: Real> Cholesky<'a, T> {
    /// Factors the first `rank` columns, leaving out those whose pivot is at most `least_pivot`.
    pub fn new(token: Token, matrix: Triangle<'a, T>, rank: usize, least_pivot: T) -> Self {
        let strips = &mut *matrix.strips;
        for first in (0..matrix.panels).step_by(PANEL_GROUP) {
            let end = matrix.panels.min(first + PANEL_GROUP);
            for block in 0..end {
                let (done, block_start) = (block * PANEL, panel_start(block));
                for from in (0..done).step_by(DEPTH) {
                    let depth = DEPTH.min(done - from);
                    for panel in first.max(block)..end {
                        let (before, tile) = split(strips, panel_start(panel) + done);
                        let rows = part(before, panel_start(panel) + from, depth);
                        subtract_product(
                            token,
                            tile,
                            rows,
                            part(before, block_start + from, depth),
                        );
                    }
                }
                for panel in first.max(block)..end {
                    let (before, tile) = split(strips, panel_start(panel) + done);
                    let Some(tile) = tile.first_chunk_mut() else { continue };
                    if panel == block {
                        factor_tile(tile, rank.saturating_sub(done), least_pivot);
                    } else if let Some(diagonal) =
                        part(before, block_start + done, PANEL).first_chunk()
                    {
                        divide_tile(token, tile, diagonal);
                    }
                }
            }
        }
        Self(matrix)
    }

    /// Whether a column was left out.
    pub fn left_out(&self, column: usize) -> bool {
        self.0
            .panel(column / PANEL)
            .get(column)
            .is_none_or(|strip| strip[column % PANEL] == T::zero())
    }

    /// Solves L·y = `vector` in place.
    pub fn forward(&self, token: Token, vector: &mut [T]) {
        for index in 0..self.0.panels {
            let Some((before, tile)) = self.0.panel(index).split_last_chunk::<PANEL>() else {
                return;
            };
            let known = combine(token, before, vector);
            let Some(part) = vector.as_chunks_mut::<PANEL>().0.get_mut(index) else { return };
            super::add_scaled(part, -T::one(), &known);
            for (row, strip) in (0..PANEL).zip(tile) {
                if strip[row] != T::zero() {
                    part[row] *= strip[row];
                    let solved = part[row];
                    super::add_scaled(&mut part[row + 1..], -solved, &strip[row + 1..]);
                }
            }
        }
    }

    /// [`Self::forward`] for a vector in each lane of the strips. Columns that are left out get zero.
    pub fn forward_panel(&self, token: Token, strips: &mut [Strip<T>]) {
        for index in 0..self.0.panels {
            let (solved, rest) = split(strips, index * PANEL);
            let (Some((before, diagonal)), Some(tile)) =
                (self.0.panel(index).split_last_chunk(), rest.first_chunk_mut())
            else {
                return;
            };
            for (rows, columns) in solved.chunks(DEPTH).zip(before.chunks(DEPTH)) {
                subtract_product(token, tile, rows, columns);
            }
            divide_tile(token, tile, diagonal);
        }
    }

    /// Solves Lᵀ·x = `vector` in place.
    pub fn backward(&self, token: Token, vector: &mut [T]) {
        for index in (0..self.0.panels).rev() {
            let Some((before, tile)) = self.0.panel(index).split_last_chunk::<PANEL>() else {
                return;
            };
            let Some(part) = vector.as_chunks_mut::<PANEL>().0.get_mut(index) else { return };
            let mut negated = [T::zero(); PANEL];
            for (row, strip) in (0..PANEL).zip(tile).rev() {
                let rest = (row + 1..PANEL).fold(part[row], |sum, k| sum + strip[k] * negated[k]);
                part[row] = rest * strip[row];
                negated[row] = -part[row];
            }
            add_transposed(token, before, &negated, vector);
        }
    }
}

/// `tile −= rows · columnsᵀ`: all but O(n²) of the work.
#[inline(never)]
fn subtract_product<T: Real>(
    token: Token,
    tile: &mut [Strip<T>],
    rows: &[Strip<T>],
    columns: &[Strip<T>],
) {
    dispatch!(token, isa => subtract_product_on(isa, tile, rows, columns))
}

#[inline(always)]
fn subtract_product_on<I: Isa, T: Real>(
    isa: I,
    tile: &mut [Strip<T>],
    rows: &[Strip<T>],
    columns: &[Strip<T>],
) {
    isa.run(
        #[inline(always)]
        || {
            let lanes = lanes::<I, T>();
            if lanes == 1 {
                // Without vectors the tiling gains little and costs much code.
                for (column, strip) in tile.iter_mut().take(PANEL).enumerate() {
                    rows.iter()
                        .zip(columns)
                        .for_each(|(left, right)| super::add_scaled(strip, -right[column], left));
                }
                return;
            }
            let groups = tile[..PANEL].as_chunks_mut::<TILE_COLUMNS>().0;
            for (group, strips) in groups.iter_mut().enumerate() {
                for pair in 0..PANEL.div_ceil(2 * lanes) {
                    let starts = [2 * pair * lanes, (2 * pair + 1) * lanes % PANEL];
                    let mut sums = [[isa.splat(T::zero()); 2]; TILE_COLUMNS];
                    for (left, right) in rows.iter().zip(columns) {
                        let left = [isa.load(&left[starts[0]..]), isa.load(&left[starts[1]..])];
                        for (column, sum) in sums.iter_mut().enumerate() {
                            let factor = isa.splat(right[group * TILE_COLUMNS + column]);
                            *sum =
                                [left[0].mul_add(factor, sum[0]), left[1].mul_add(factor, sum[1])];
                        }
                    }
                    for (strip, sum) in strips.iter_mut().zip(sums) {
                        for (start, sum) in starts.into_iter().zip(sum).take(PANEL / lanes) {
                            (isa.load(&strip[start..]) - sum).store(&mut strip[start..]);
                        }
                    }
                }
            }
        },
    );
}

/// Factors a tile on the diagonal.
fn factor_tile<T: Real>(tile: &mut [Strip<T>; PANEL], rank: usize, least_pivot: T) {
    for column in 0..PANEL {
        let (done, later) = tile.split_at_mut(column + 1);
        let strip = &mut done[column];
        let usable = column < rank && strip[column] > least_pivot;
        let inverse = if usable { strip[column].root().recip() } else { T::zero() };
        super::scale(strip, inverse);
        strip[column] = inverse;
        for (later, row) in later.iter_mut().zip(column + 1..PANEL) {
            super::add_scaled(&mut later[row..], -strip[row], &strip[row..]);
        }
    }
}

/// `tile = tile · diagonal⁻ᵀ`.
fn divide_tile<T: Real>(token: Token, tile: &mut [Strip<T>; PANEL], diagonal: &[Strip<T>; PANEL]) {
    for column in 0..PANEL {
        let factors: Strip<T> =
            core::array::from_fn(|earlier| diagonal[earlier % PANEL][column % PANEL]);
        let known = combine(token, &tile[..column], &factors);
        super::add_scaled(&mut tile[column], -T::one(), &known);
        super::scale(&mut tile[column], factors[column]);
    }
}
