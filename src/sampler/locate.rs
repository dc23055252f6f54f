//! Finding where each pixel's taps are in memory, and which pixels need the border.

use super::interior::GROUP;
use super::{FRACTION_BITS, RUN, Run, Sampler, Scratch};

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

impl Sampler<'_> {
    /// The row of the plane for a source row that is in it.
    #[inline(always)]
    pub(super) fn slot(&self, row: i32) -> u32 {
        let slot = row.wrapping_sub(self.base) as u32;
        slot.min(slot.wrapping_sub(self.slots))
    }

    #[inline(always)]
    fn is_inside(&self, column: i32, row: i32) -> bool {
        let rows =
            (self.window.size[1] as u32 + 1).saturating_sub(self.window.filter.taps() as u32);
        ((column as u32) < self.limits[0])
            & ((row as u32) < rows)
            & (self.slot(row) < self.limits[1])
    }

    #[inline(always)]
    fn address(&self, column: u32, slot: u32) -> u32 {
        slot.wrapping_mul(self.plane.stride as u32)
            .wrapping_add(column.wrapping_mul(self.plane.step as u32))
    }

    /// Returns the set of the pixels' kinds. Unless all are inside, it writes each one's kind. If any is inside,
    /// it writes the addresses, up to a multiple of [`GROUP`]; those of the other pixels are 0.
    #[inline(never)]
    pub(super) fn locate(&self, run: &Run, Scratch { addresses, kinds, .. }: &mut Scratch) -> u32 {
        self.token.run_plain(
            #[inline(always)]
            || {
                // A copy cannot alias what is written.
                let (this, [across, down], count) =
                    (&Self { ..*self }, &run.axes, run.count.min(RUN));
                let firsts @ [[left, right], [top, bottom]] = this.window.firsts(run);
                if this.window.is_missed(firsts) {
                    kinds.0.fill(OUTSIDE);
                    return OUTSIDE;
                }
                if count % GROUP != 0 {
                    addresses.0[count..count.next_multiple_of(GROUP).min(RUN)].fill(0);
                }
                let pixels =
                    addresses.0[..count].iter_mut().zip(across.words.0.iter().zip(&down.words.0));
                let is_unbroken =
                    this.slot(bottom).wrapping_sub(this.slot(top)) == (bottom - top) as u32;
                if this.is_inside(left, top) & this.is_inside(right, bottom) & is_unbroken {
                    let rounding = this.window.rounding();
                    let address = |x: u32, y: u32| {
                        this.address(
                            x.wrapping_add(rounding) >> FRACTION_BITS,
                            y.wrapping_add(rounding) >> FRACTION_BITS,
                        )
                    };
                    let start = this
                        .address(left as u32, this.slot(top))
                        .wrapping_sub(address(across.extremes[0], down.extremes[0]));
                    pixels.for_each(|(found, (&x, &y))| *found = start.wrapping_add(address(x, y)));
                    return INSIDE;
                }
                let mut set = 0;
                for ((address, (&x, &y)), kind) in pixels.zip(&mut kinds.0) {
                    let (column, row) = (this.window.first(across, x), this.window.first(down, y));
                    let (is_inside, is_read) = (
                        u32::from(this.is_inside(column, row)),
                        u32::from(this.window.is_read([column, row])),
                    );
                    *address =
                        this.address(column as u32, this.slot(row)) & is_inside.wrapping_neg();
                    // A pixel that is inside is also read.
                    *kind = OUTSIDE - (OUTSIDE - BORDER) * is_read - (BORDER - INSIDE) * is_inside;
                    set |= *kind;
                }
                set
            },
        )
    }
}
