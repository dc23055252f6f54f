//! Where the pixels of a source are, in a whole plane or in a ring of its rows.

use core::marker::PhantomData;

use super::Window;
use crate::image::Plane;
use crate::{Image, ImageMut};

/// A pixel as a plane stores it, in the first bytes.
pub(crate) type Stored = [u32; 4];

/// Where some adjacent pixels of an output start, and their step.
pub(crate) type Target = (*mut u8, usize);

/// A plane of a source, and the way to read it.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(super) plane: Plane,
    pub(super) pixel_bytes: usize,
    pub window: Window,
    /// The rows of the plane, which may be a ring. Source row `i` is row `i − base`, less `slots` if that is
    /// past the last.
    pub(super) slots: u32,
    base: i32,
    pub(super) fill: Stored,
    image: PhantomData<Image<'a>>,
}

impl<'a> Source<'a> {
    /// A plane of an image that is a source of some height, or a ring of its rows from `oldest` on.
    #[inline(always)]
    pub fn new(
        (image, plane): (&Image<'a>, usize),
        [oldest, height]: [usize; 2],
        (filter, border): (super::Filter, super::Border),
        fill: Stored,
    ) -> Self {
        let (format, [width, rows]) = (image.format(), image.size());
        let [slots, oldest] = [rows, oldest].map(|rows| format.plane_size(plane, [0, rows])[1]);
        Self {
            plane: image.frame.plane(plane),
            pixel_bytes: format.of_plane().pixel_bytes(),
            window: Window::new(format.plane_size(plane, [width, height]), filter, border),
            slots: slots as u32,
            base: (oldest - oldest.checked_rem(slots).unwrap_or(0)) as i32,
            fill,
            image: PhantomData,
        }
    }

    /// The bytes from a pixel to the next.
    #[inline(always)]
    pub fn step(&self) -> usize {
        self.plane.step
    }

    /// The row of the plane for a source row that is in it.
    #[inline(always)]
    pub(super) fn slot(&self, row: i32) -> u32 {
        let slot = row.wrapping_sub(self.base) as u32;
        slot.min(slot.wrapping_sub(self.slots))
    }

    /// Where the pixel that a column and a row stand for is, or else the fill. A row that is not in a ring gets
    /// some row of it.
    #[inline(never)]
    pub(super) fn pointer(&self, column: i32, row: i32) -> *const u8 {
        let Some((column, row)) = self.window.pixel(0, column).zip(self.window.pixel(1, row))
        else {
            return self.fill.as_ptr().cast();
        };
        self.plane
            .row(self.slot(row).min(self.slots - 1) as usize)
            .wrapping_add(column as usize * self.plane.step)
    }

    /// Some pixels from a column of a row of a plane on, if an output has them and they are like this source's.
    #[inline(always)]
    pub fn target(
        &self,
        ImageMut { frame, .. }: &mut ImageMut,
        [plane, row, column]: [usize; 3],
        count: usize,
    ) -> Option<Target> {
        let (target, [columns, rows]) =
            (frame.plane(plane), frame.format.plane_size(plane, frame.size));
        let is_alike = frame.format.of_plane().pixel_bytes() == self.pixel_bytes;
        (is_alike && plane < frame.format.planes() && row < rows && column + count <= columns)
            .then(|| (target.row(row).wrapping_add(column * target.step), target.step))
    }
}
