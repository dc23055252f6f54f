//! Where the samples of an image are, and the checks that they lie within its buffers.

use super::Format;
use crate::{Error, Input};

/// The most pixels that an image may have on a side.
pub const MAX_IMAGE_SIDE: usize = 2_097_152;

/// Refuses an empty image, and one that is too large.
#[inline(always)]
pub(crate) const fn check_size(input: Input, [width, height]: [usize; 2]) -> Result<(), Error> {
    if width == 0 || height == 0 {
        Err(Error::EmptyImage { input })
    } else if width > MAX_IMAGE_SIDE || height > MAX_IMAGE_SIDE {
        Err(Error::SizeOverflow { input, limit: MAX_IMAGE_SIDE })
    } else {
        Ok(())
    }
}

/// One plane of pixels. It is a pointer, not a slice, because the bytes between its rows may be
/// uninitialised or another thread's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plane {
    pub start: *mut u8,
    /// The bytes from a row to the next, and from a pixel to the next.
    pub stride: usize,
    pub step: usize,
}

impl Plane {
    #[inline(always)]
    pub fn row(&self, row: usize) -> *mut u8 {
        self.start.wrapping_add(row * self.stride)
    }
}

/// A buffer of the caller's.
#[derive(Clone, Copy)]
pub(crate) struct Buffer {
    pub start: *mut u8,
    pub bytes: usize,
    pub stride: usize,
}

/// An image whose planes have been checked against their buffers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub size: [usize; 2],
    pub format: Format,
    /// Only the format's first [`Format::planes`] count.
    pub planes: [Plane; 3],
}

impl Frame {
    /// An image in one buffer. The chroma of 4:2:0 follows the luma, with the stride that V4L2 gives it.
    /// An error gives the length of the buffer in units of `unit` bytes.
    #[inline(never)]
    pub fn in_one(
        input: Input,
        size: [usize; 2],
        format: Format,
        whole: Buffer,
        unit: usize,
    ) -> Result<Self, Error> {
        if !format.is_yuv() {
            format.check()?;
            return Self::packed(input, size, format, whole, unit);
        }
        let (mut frame, mut start) = (Self::unplaced(input, size, format)?, 0_usize);
        let (mut buffer, mut stride, mut needed, mut short) = (0, whole.stride, 0, None);
        for plane in 0..format.planes() {
            let [own, first, step] = format.place_of(plane);
            if own > buffer {
                start =
                    start.saturating_add(stride.saturating_mul(format.plane_size(buffer, size)[1]));
                (buffer, stride) = (own, whole.stride.div_ceil(2).saturating_mul(step));
            }
            let offset = start.saturating_add(first);
            frame.planes[plane] = Plane { start: whole.start.wrapping_add(offset), stride, step };
            needed = needed.max(frame.extent(input, plane, offset)?);
            short = short.or((needed > whole.bytes).then_some(plane));
        }
        short.map_or(Ok(frame), |plane| Err(Error::PlaneTooShort { input, plane, needed }))
    }

    /// The same for a usable format of one plane.
    #[inline(always)]
    pub fn packed(
        input: Input,
        size: [usize; 2],
        format: Format,
        Buffer { start, bytes, stride }: Buffer,
        unit: usize,
    ) -> Result<Self, Error> {
        check_size(input, size)?;
        let frame =
            Self { size, format, planes: [Plane { start, stride, step: format.pixel_bytes() }; 3] };
        let needed = frame.extent(input, 0, 0)?;
        if needed > bytes {
            Err(Error::BufferTooSmall { input, needed: needed.div_ceil(unit) })
        } else {
            Ok(frame)
        }
    }

    /// An image whose planes are anywhere. `place` gives a plane's buffer, its first byte there, and its step.
    pub fn in_several(
        input: Input,
        size: [usize; 2],
        format: Format,
        place: impl Fn(usize) -> (Buffer, [usize; 2]),
    ) -> Result<Self, Error> {
        let mut frame = Self::unplaced(input, size, format)?;
        if !format.is_yuv() {
            return Err(Error::Invalid { input: Input::Format });
        }
        for plane in 0..3 {
            let (Buffer { start, bytes, stride }, [first, step]) = place(plane);
            if !(1..=MAX_STEP).contains(&step) {
                return Err(Error::Invalid { input: Input::Strides });
            }
            frame.planes[plane] = Plane { start: start.wrapping_add(first), stride, step };
            let needed = frame.extent(input, plane, first)?;
            if needed > bytes {
                return Err(Error::PlaneTooShort { input, plane, needed });
            }
        }
        Ok(frame)
    }

    #[inline(always)]
    fn unplaced(input: Input, size: [usize; 2], format: Format) -> Result<Self, Error> {
        format.check()?;
        check_size(input, size)?;
        if format.is_yuv() && !format.is_420() && size[0] % 2 == 1 {
            return Err(Error::WrongShape { input, found: size[0], needed: size[0] + 1 });
        }
        Ok(Self {
            size,
            format,
            planes: [Plane { start: core::ptr::null_mut(), stride: 0, step: 0 }; 3],
        })
    }

    /// One of the format's planes.
    #[inline(always)]
    pub fn plane(&self, index: usize) -> Plane {
        self.planes[index.min(2)]
    }

    /// The bytes from the first pixel of a plane's row to the end of its last.
    #[inline(always)]
    pub fn row_bytes(&self, plane: usize) -> usize {
        (self.format.plane_size(plane, self.size)[0] - 1) * self.plane(plane).step
            + self.format.of_plane().pixel_bytes()
    }

    /// Where a row starts, if the plane has it and its pixels are adjacent.
    pub fn adjacent_row(&self, plane: usize, row: usize) -> Option<*mut u8> {
        let is_adjacent = plane < self.format.planes()
            && self.plane(plane).step == self.format.of_plane().pixel_bytes();
        (is_adjacent && row < self.format.plane_size(plane, self.size)[1])
            .then(|| self.plane(plane).row(row))
    }

    /// Visits at most `count` samples of a YUV frame, from a column of a row on, with their indices: the luma for
    /// plane 0, and otherwise pairs of U and V.
    #[inline(always)]
    pub fn each_sample(
        &self,
        [plane, row, column]: [usize; 3],
        count: usize,
        mut visit: impl FnMut(usize, *mut u8),
    ) {
        let ([columns, rows], planes) = (
            self.format.plane_size(plane, self.size),
            if plane == 0 { &self.planes[..1] } else { &self.planes[1..] },
        );
        for (channel, own) in
            planes.iter().enumerate().filter(|_| self.format.is_yuv() && row < rows)
        {
            let start = own.row(row).wrapping_add(column * own.step);
            for pixel in 0..columns.saturating_sub(column).min(count / planes.len()) {
                visit(pixel * planes.len() + channel, start.wrapping_add(pixel * own.step));
            }
        }
    }

    /// Where a plane's last pixel ends, if its first is at `offset`.
    #[inline(always)]
    pub fn extent(&self, input: Input, plane: usize, offset: usize) -> Result<usize, Error> {
        let (Plane { stride, step, .. }, [columns, rows]) =
            (self.plane(plane), self.format.plane_size(plane, self.size));
        if stride < columns * step {
            return Err(Error::StrideTooShort { input, needed: columns * step });
        }
        let (end, limit) = (
            stride
                .saturating_mul(rows - 1)
                .saturating_add(self.row_bytes(plane))
                .saturating_add(offset),
            isize::MAX as usize,
        );
        if end > limit { Err(Error::SizeOverflow { input, limit }) } else { Ok(end) }
    }

    /// Refuses rows of another width or format.
    #[inline(always)]
    pub fn require(&self, input: Input, width: usize, format: Format) -> Result<(), Error> {
        if self.size[0] != width {
            return Err(Error::WrongShape { input, found: self.size[0], needed: width });
        }
        self.format.require(format)
    }

    /// Refuses another number of rows.
    pub fn require_height(&self, input: Input, needed: usize) -> Result<(), Error> {
        let found = self.size[1];
        if found == needed { Ok(()) } else { Err(Error::WrongShape { input, found, needed }) }
    }

    /// Some of its rows, unless there are none, or they pass its end or would share chroma with others.
    pub fn band(mut self, rows: core::ops::Range<usize>) -> Result<Self, Error> {
        let is_shared = |row: usize| self.format.is_420() && row % 2 == 1 && row < self.size[1];
        if rows.is_empty()
            || rows.end > self.size[1]
            || is_shared(rows.start)
            || is_shared(rows.end)
        {
            return Err(Error::Invalid { input: Input::Rows });
        }
        for (index, plane) in self.planes.iter_mut().enumerate() {
            plane.start = plane.row(self.format.plane_size(index, [0, rows.start])[1]);
        }
        Ok(Self { size: [self.size[0], rows.len()], ..self })
    }
}

/// The most bytes between the pixels of a YUV plane.
const MAX_STEP: usize = 16;
