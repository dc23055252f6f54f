//! Borrowed images.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use super::{Format, Sample, SampleType};
use crate::{Error, Input};

/// The most pixels that an image may have on a side.
pub const MAX_IMAGE_SIDE: usize = 2_097_152;

/// Refuses an empty image, and one that is too large.
pub(crate) const fn check_size(input: Input, [width, height]: [usize; 2]) -> Result<(), Error> {
    if width == 0 || height == 0 {
        Err(Error::EmptyImage { input })
    } else if width > MAX_IMAGE_SIDE || height > MAX_IMAGE_SIDE {
        Err(Error::SizeOverflow { input, limit: MAX_IMAGE_SIDE })
    } else {
        Ok(())
    }
}

/// All about an image but where it is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub size: [usize; 2],
    pub format: Format,
    /// In bytes.
    pub stride: usize,
}

impl Shape {
    pub fn row_bytes(&self) -> usize {
        self.size[0] * self.format.pixel_bytes()
    }

    /// The bytes from the first pixel to the end of the last, if the shape is usable and a buffer
    /// of `length` units of `unit` bytes holds it.
    pub fn extent(&self, input: Input, length: usize, unit: usize) -> Result<usize, Error> {
        self.format.check()?;
        check_size(input, self.size)?;
        if self.stride < self.row_bytes() {
            return Err(Error::StrideTooShort { input, needed: self.row_bytes() });
        }
        let bytes = self.stride.saturating_mul(self.size[1] - 1).saturating_add(self.row_bytes());
        let (needed, limit) = (bytes.div_ceil(unit), isize::MAX as usize);
        if bytes > limit {
            Err(Error::SizeOverflow { input, limit })
        } else if length < needed {
            Err(Error::BufferTooSmall { input, needed })
        } else {
            Ok(bytes)
        }
    }

    /// [`Self::extent`] in a slice, which may be of bytes whatever the format.
    fn extent_in<S: Sample>(&self, samples: &[S]) -> Result<usize, Error> {
        if S::TYPE != self.format.sample && S::TYPE != SampleType::U8 {
            return Err(Error::Invalid { input: Input::Format });
        }
        self.extent(Input::Image, samples.len(), size_of::<S>())
    }

    /// Refuses rows of another width or format.
    pub fn require(&self, input: Input, width: usize, format: Format) -> Result<(), Error> {
        if self.size[0] != width {
            Err(Error::WrongShape { input, found: self.size[0], needed: width })
        } else if self.format != format {
            Err(Error::Invalid { input: Input::Format })
        } else {
            Ok(())
        }
    }

    /// Refuses another number of rows.
    pub fn require_height(&self, input: Input, needed: usize) -> Result<(), Error> {
        let found = self.size[1];
        if found == needed { Ok(()) } else { Err(Error::WrongShape { input, found, needed }) }
    }
}

/// An image to read, or some of its rows.
#[derive(Clone, Copy, Debug)]
pub struct Image<'a> {
    /// From the first pixel to the end of the last.
    pub(crate) bytes: &'a [u8],
    pub(crate) shape: Shape,
}

impl<'a> Image<'a> {
    /// An image of `[width, height]` pixels with no gaps between its rows. `samples` are of the
    /// format's type, or are bytes.
    ///
    /// # Errors
    ///
    /// The image is empty or too large, the format is unusable, or `samples` is short.
    pub fn new<S: Sample>(
        samples: &'a [S],
        size: [usize; 2],
        format: Format,
    ) -> Result<Self, Error> {
        Self::strided(samples, size, format, size[0].saturating_mul(format.pixel_bytes()))
    }

    /// The same with rows that start any number of bytes apart.
    ///
    /// # Errors
    ///
    /// As for [`Image::new`], or the rows overlap.
    pub fn strided<S: Sample>(
        samples: &'a [S],
        size: [usize; 2],
        format: Format,
        stride_bytes: usize,
    ) -> Result<Self, Error> {
        let shape = Shape { size, format, stride: stride_bytes };
        let extent = shape.extent_in(samples)?;
        // SAFETY: samples have no padding, and the extent is within the slice.
        let bytes = unsafe { core::slice::from_raw_parts(samples.as_ptr().cast(), extent) };
        Ok(Self { bytes, shape })
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        self.shape.size
    }

    /// The layout of a pixel.
    pub fn format(&self) -> Format {
        self.shape.format
    }

    pub(crate) fn row(&self, row: usize) -> &'a [u8] {
        &self.bytes[row * self.shape.stride..][..self.shape.row_bytes()]
    }
}

/// An image to write, or some of its rows. Bytes between its rows are left as they are.
#[derive(Debug)]
pub struct ImageMut<'a> {
    // A pointer, not a slice: a C caller's threads may write images that interleave in memory.
    start: *mut u8,
    pub(crate) shape: Shape,
    buffer: PhantomData<&'a mut [u8]>,
}

// SAFETY: it is an exclusive borrow of plain numbers.
unsafe impl Send for ImageMut<'_> {}

impl<'a> ImageMut<'a> {
    /// As [`Image::new`].
    ///
    /// # Errors
    ///
    /// As for [`Image::new`].
    pub fn new<S: Sample>(
        samples: &'a mut [S],
        size: [usize; 2],
        format: Format,
    ) -> Result<Self, Error> {
        Self::strided(samples, size, format, size[0].saturating_mul(format.pixel_bytes()))
    }

    /// As [`Image::strided`].
    ///
    /// # Errors
    ///
    /// As for [`Image::strided`].
    pub fn strided<S: Sample>(
        samples: &'a mut [S],
        size: [usize; 2],
        format: Format,
        stride_bytes: usize,
    ) -> Result<Self, Error> {
        let shape = Shape { size, format, stride: stride_bytes };
        shape.extent_in(samples)?;
        // SAFETY: the rows are within the slice, and any bytes are a sample.
        Ok(unsafe { Self::from_raw(samples.as_mut_ptr().cast(), shape) })
    }

    /// # Safety
    ///
    /// The shape must be usable, and each row writable, and used by nothing else, for `'a`.
    pub(crate) unsafe fn from_raw(start: *mut u8, shape: Shape) -> Self {
        Self { start, shape, buffer: PhantomData }
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        self.shape.size
    }

    /// The layout of a pixel.
    pub fn format(&self) -> Format {
        self.shape.format
    }

    /// A row's bytes, which a C caller need not have initialised; none if there is no such row. Only
    /// initialised bytes may be written to it.
    pub(crate) fn row(&mut self, row: usize) -> &mut [MaybeUninit<u8>] {
        if row >= self.shape.size[1] {
            return &mut [];
        }
        // SAFETY: the row is the image's, and `self` stays borrowed.
        unsafe {
            core::slice::from_raw_parts_mut(
                self.start.add(row * self.shape.stride).cast(),
                self.shape.row_bytes(),
            )
        }
    }

    /// Bands of `rows` rows from the top; the last may have fewer.
    #[cfg(feature = "rayon")]
    pub(crate) fn bands(&mut self, rows: usize) -> impl Iterator<Item = ImageMut<'_>> {
        let (start, shape) = (self.start, self.shape);
        (0..shape.size[1]).step_by(rows).map(move |first| {
            let size = [shape.size[0], rows.min(shape.size[1] - first)];
            // SAFETY: the bands share no row, and `self` stays borrowed.
            unsafe { ImageMut::from_raw(start.add(first * shape.stride), Shape { size, ..shape }) }
        })
    }
}
