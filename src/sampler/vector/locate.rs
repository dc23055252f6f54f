//! Finding where each pixel's taps are in memory, and which pixels need the border.

use super::Interior;
use super::interior::GROUP;
use crate::sampler::{FRACTION_BITS, RUN, Run, Sampler, Source, Words};

pub(in crate::sampler) struct Located {
    /// The byte of the plane at which each pixel's first tap starts.
    pub addresses: Words,
    pub kinds: Words,
}

// The kinds of pixel, as bits of a set.
/// Its taps can be loaded from its address, with the plane's stride.
pub(super) const INSIDE: u32 = 1;
/// It reads the source, but at an edge, beyond one, or across the end of a ring.
pub(super) const BORDER: u32 = 2;
/// It is all fill.
pub(super) const OUTSIDE: u32 = 4;

/// Calls `body` for each pixel whose kind is in a set. Such pixels are usually few, and together.
#[inline(always)]
pub(super) fn each_of_kinds(set: u32, kinds: &[u32], mut body: impl FnMut(usize)) {
    if set == 0 {
        return;
    }
    let mut pixel = 0;
    while let Some(rest @ [kind, ..]) = kinds.get(pixel..) {
        if rest
            .first_chunk::<GROUP>()
            .is_some_and(|group| group.iter().fold(0, |all, kind| all | kind) & set == 0)
        {
            pixel += GROUP;
            continue;
        }
        if kind & set != 0 {
            body(pixel);
        }
        pixel += 1;
    }
}

/// A copy of what `locate` reads, which therefore cannot alias what it writes.
struct Locator<'a> {
    source: Source<'a>,
    limits: [u32; 2],
}

impl Locator<'_> {
    #[inline(always)]
    fn is_inside(&self, column: i32, row: i32) -> bool {
        let rows = (self.source.window.size[1] as u32 + 1)
            .saturating_sub(self.source.window.filter.taps() as u32);
        ((column as u32) < self.limits[0])
            & ((row as u32) < rows)
            & (self.source.slot(row) < self.limits[1])
    }

    #[inline(always)]
    fn address(&self, column: u32, slot: u32) -> u32 {
        slot.wrapping_mul(self.source.plane.stride as u32)
            .wrapping_add(column.wrapping_mul(self.source.plane.step as u32))
    }
}

impl Interior {
    /// Returns the set of the pixels' kinds. Unless all are inside, it writes each one's kind. If any is inside,
    /// it writes the addresses, up to a multiple of [`GROUP`]; those of the other pixels are 0.
    #[inline(never)]
    pub(super) fn locate(
        &self,
        sampler: &Sampler,
        run: &Run,
        Located { addresses, kinds }: &mut Located,
    ) -> u32 {
        sampler.token.run_plain(
            #[inline(always)]
            || {
                let (this, [across, down], count) = (
                    &Locator { source: sampler.source, limits: self.limits },
                    &run.axes,
                    run.count.min(RUN),
                );
                let firsts @ [[left, right], [top, bottom]] = this.source.window.firsts(run);
                if this.source.window.is_missed(firsts) {
                    kinds.0.fill(OUTSIDE);
                    return OUTSIDE;
                }
                if count % GROUP != 0 {
                    addresses.0[count..count.next_multiple_of(GROUP).min(RUN)].fill(0);
                }
                let pixels =
                    addresses.0[..count].iter_mut().zip(across.words.0.iter().zip(&down.words.0));
                let is_unbroken = this.source.slot(bottom).wrapping_sub(this.source.slot(top))
                    == (bottom - top) as u32;
                if this.is_inside(left, top) & this.is_inside(right, bottom) & is_unbroken {
                    let rounding = this.source.window.rounding();
                    let address = |x: u32, y: u32| {
                        this.address(
                            x.wrapping_add(rounding) >> FRACTION_BITS,
                            y.wrapping_add(rounding) >> FRACTION_BITS,
                        )
                    };
                    let start = this
                        .address(left as u32, this.source.slot(top))
                        .wrapping_sub(address(across.extremes[0], down.extremes[0]));
                    pixels.for_each(|(found, (&x, &y))| *found = start.wrapping_add(address(x, y)));
                    return INSIDE;
                }
                let mut set = 0;
                for ((address, (&x, &y)), kind) in pixels.zip(&mut kinds.0) {
                    let (column, row) =
                        (this.source.window.first(across, x), this.source.window.first(down, y));
                    let (is_inside, is_read) = (
                        u32::from(this.is_inside(column, row)),
                        u32::from(this.source.window.is_read([column, row])),
                    );
                    *address = this.address(column as u32, this.source.slot(row))
                        & is_inside.wrapping_neg();
                    // A pixel that is inside is also read.
                    *kind = OUTSIDE - (OUTSIDE - BORDER) * is_read - (BORDER - INSIDE) * is_inside;
                    set |= *kind;
                }
                set
            },
        )
    }
}
