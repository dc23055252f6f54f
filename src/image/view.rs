//! Borrowed images.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::Range;

use super::frame::{Buffer, Frame};
use super::{Format, Sample, SampleType};
use crate::{Error, Input};

/// A frame in a slice, which may be of bytes whatever the format.
fn in_slice<S: Sample>(
    samples: *mut [S],
    size: [usize; 2],
    format: Format,
    stride: usize,
) -> Result<Frame, Error> {
    let own = if format.is_565() { SampleType::U16 } else { format.sample };
    if S::TYPE != own && S::TYPE != SampleType::U8 {
        return Err(Error::Invalid { input: Input::Format });
    }
    let whole = Buffer { start: samples.cast(), bytes: samples.len() * size_of::<S>(), stride };
    Frame::in_one(Input::Image, size, format, whole, size_of::<S>())
}

/// A YUV frame in as many buffers as its format has.
fn in_buffers(
    buffers: &[(*mut [u8], usize)],
    size: [usize; 2],
    format: Format,
) -> Result<Frame, Error> {
    let (found, needed) = (buffers.len(), format.place_of(2)[0] + 1);
    if format.is_yuv() && found != needed {
        return Err(Error::WrongShape { input: Input::Image, found, needed });
    }
    Frame::in_several(Input::Image, size, format, |plane| {
        let [buffer, first, step] = format.place_of(plane);
        let (bytes, stride) = buffers[buffer];
        (Buffer { start: bytes.cast(), bytes: bytes.len(), stride }, [first, step])
    })
}

/// An image to read, or some of its rows.
#[derive(Clone, Copy, Debug)]
pub struct Image<'a> {
    pub(crate) frame: Frame,
    buffer: PhantomData<&'a [u8]>,
}

// SAFETY: it is a shared borrow of plain numbers.
unsafe impl Send for Image<'_> {}
// SAFETY: as above.
unsafe impl Sync for Image<'_> {}

impl<'a> Image<'a> {
    /// An image of `[width, height]` pixels with no gaps between its rows or its planes. `samples` are of the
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

    /// The same with rows that start any number of bytes apart. The chroma of YUV 4:2:0 follows the luma's
    /// last row. Its stride is half the luma's, rounded up, for I420, and twice that for NV12 and NV21.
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
        let frame = in_slice(core::ptr::from_ref(samples).cast_mut(), size, format, stride_bytes)?;
        Ok(Self { frame, buffer: PhantomData })
    }

    /// A YUV frame whose planes are apart. Each has its bytes and its stride. NV12 and NV21 have two, and I420
    /// has three.
    ///
    /// # Errors
    ///
    /// As for [`Image::strided`], or the format is not YUV or has another number of planes.
    pub fn from_planes<const N: usize>(
        planes: [(&'a [u8], usize); N],
        size: [usize; 2],
        format: Format,
    ) -> Result<Self, Error> {
        let buffers = planes.map(|(bytes, stride)| (core::ptr::from_ref(bytes).cast_mut(), stride));
        Ok(Self { frame: in_buffers(&buffers, size, format)?, buffer: PhantomData })
    }

    /// # Safety
    ///
    /// The frame's pixels must be readable, and written by nothing, for `'a`.
    #[cfg(feature = "capi")]
    pub(crate) unsafe fn from_raw(frame: Frame) -> Self {
        Self { frame, buffer: PhantomData }
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        self.frame.size
    }

    /// The layout of a pixel.
    pub fn format(&self) -> Format {
        self.frame.format
    }

    /// Some of its rows.
    ///
    /// # Errors
    ///
    /// There are none, they are not all the image's, or they split a pair of rows of YUV 4:2:0.
    pub fn rows(&self, rows: Range<usize>) -> Result<Self, Error> {
        Ok(Self { frame: self.frame.band(rows)?, buffer: PhantomData })
    }

    /// The bytes of a row of a plane whose pixels are adjacent. Otherwise, or if there is no such row, none.
    pub(crate) fn row(&self, plane: usize, row: usize) -> &'a [u8] {
        let Some(start) = self.frame.adjacent_row(plane, row) else { return &[] };
        // SAFETY: the bytes are the image's pixels.
        unsafe { core::slice::from_raw_parts(start, self.frame.row_bytes(plane)) }
    }

    /// Copies a row of a YUV frame: the luma for plane 0, and otherwise pairs of U and V.
    #[inline(never)]
    pub(crate) fn gather(&self, [plane, row]: [usize; 2], samples: &mut [u8]) {
        self.frame.each_sample([plane, row, 0], samples.len(), |index, sample| {
            // SAFETY: each pointer is to one of the image's samples.
            samples[index] = unsafe { sample.read() }
        });
    }
}

/// An image to write, or some of its rows. Bytes between its rows are left as they are.
#[derive(Debug)]
pub struct ImageMut<'a> {
    pub(crate) frame: Frame,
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
        Ok(Self { frame: in_slice(samples, size, format, stride_bytes)?, buffer: PhantomData })
    }

    /// As [`Image::from_planes`].
    ///
    /// # Errors
    ///
    /// As for [`Image::from_planes`].
    pub fn from_planes<const N: usize>(
        planes: [(&'a mut [u8], usize); N],
        size: [usize; 2],
        format: Format,
    ) -> Result<Self, Error> {
        let buffers = planes.map(|(bytes, stride)| (core::ptr::from_mut(bytes), stride));
        Ok(Self { frame: in_buffers(&buffers, size, format)?, buffer: PhantomData })
    }

    /// # Safety
    ///
    /// The frame's pixels must be writable, and used by nothing else, for `'a`.
    #[cfg(any(feature = "capi", feature = "rayon"))]
    pub(crate) unsafe fn from_raw(frame: Frame) -> Self {
        Self { frame, buffer: PhantomData }
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        self.frame.size
    }

    /// The layout of a pixel.
    pub fn format(&self) -> Format {
        self.frame.format
    }

    /// As [`Image::rows`].
    ///
    /// # Errors
    ///
    /// As for [`Image::rows`].
    pub fn rows_mut(&mut self, rows: Range<usize>) -> Result<ImageMut<'_>, Error> {
        Ok(ImageMut { frame: self.frame.band(rows)?, buffer: PhantomData })
    }

    /// As [`Image::row`]. A C caller need not have initialised them, and only initialised bytes may be written.
    pub(crate) fn row(&mut self, plane: usize, row: usize) -> &mut [MaybeUninit<u8>] {
        let Some(start) = self.frame.adjacent_row(plane, row) else { return &mut [] };
        // SAFETY: the bytes are the image's pixels, and `self` stays borrowed.
        unsafe { core::slice::from_raw_parts_mut(start.cast(), self.frame.row_bytes(plane)) }
    }

    /// The reverse of [`Image::gather`], from a column on.
    #[inline(never)]
    pub(crate) fn scatter<V: Copy>(
        &mut self,
        at: [usize; 3],
        values: &[V],
        byte: impl Fn(V) -> u8,
    ) {
        // SAFETY: each pointer is to one of the image's samples.
        self.frame.each_sample(at, values.len(), |index, sample| unsafe {
            sample.write(byte(values[index]))
        });
    }

    /// Bands of an even number of rows from the top; the last may have fewer.
    #[cfg(feature = "rayon")]
    pub(crate) fn bands(
        &mut self,
        rows: usize,
    ) -> impl Iterator<Item = Result<ImageMut<'_>, Error>> {
        let frame = self.frame;
        (0..frame.size[1]).step_by(rows).map(move |first| {
            // SAFETY: the bands share no row, and `self` stays borrowed.
            Ok(unsafe { ImageMut::from_raw(frame.band(first..frame.size[1].min(first + rows))?) })
        })
    }
}
