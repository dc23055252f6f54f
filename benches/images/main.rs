//! The image figures of docs/performance.md, as ratios within one run.

#[path = "../common/mod.rs"]
mod common;
mod quality;
mod warps;

use common::data::Random;
use common::pictures::Picture;
use common::{heading, race};
use fast_image_resize as peer;
use thinplate::{Backend, Format, ResizeOptions, Resizer};

const FULL_HD: [usize; 2] = [1920, 1080];

fn main() {
    let sections: [(_, fn()); 4] = [
        ("warp", warps::table),
        ("resize", resize),
        ("convergence", quality::convergence),
        ("psnr", quality::psnr),
    ];
    common::run(&sections, warps::for_peers);
}

/// Resizes, and returns the workspace that it used.
fn our_resize(source: &Picture, output: &mut Picture, options: &ResizeOptions) -> usize {
    let bytes = Resizer::workspace_size(source.size, output.size, source.format, options).unwrap();
    let mut workspace = vec![0; bytes];
    let mut resizer =
        Resizer::new(source.size, output.size, source.format, options, &mut workspace).unwrap();
    resizer.apply(&source.view(), &mut output.view_mut()).unwrap();
    bytes
}

/// The peer keeps its buffers from one call to the next.
fn peer_resize(
    resizer: &mut peer::Resizer,
    filter: peer::FilterType,
    source: &Picture,
    output: &mut Picture,
) {
    let ([width, height], [to_width, to_height]) =
        (source.size.map(|side| side as u32), output.size.map(|side| side as u32));
    let source =
        peer::images::ImageRef::new(width, height, &source.bytes, peer::PixelType::U8x3).unwrap();
    let mut output = peer::images::Image::from_slice_u8(
        to_width,
        to_height,
        &mut output.bytes,
        peer::PixelType::U8x3,
    )
    .unwrap();
    let options = peer::ResizeOptions::new().resize_alg(peer::ResizeAlg::Convolution(filter));
    resizer.resize(&source, &mut output, &options).unwrap();
}

fn resize() {
    heading(
        "1920×1080 RGB8 to | what ours does | back end | our ms | Lanczos-3 ms | ours ÷ theirs | workspace bytes",
    );
    let source = Picture::noise(FULL_HD, Format::RGB8, &mut Random(1));
    for (size, method) in [
        ([3840, 2160], "spline"),
        ([2560, 1440], "spline"),
        ([1280, 720], "spline"),
        ([640, 360], "block average"),
    ] {
        for backend in Backend::available().filter(|&backend| backend != Backend::Scalar).take(2) {
            let (mut ours, mut theirs) =
                (Picture::blank(size, Format::RGB8), Picture::blank(size, Format::RGB8));
            let (options, mut resizer, mut bytes) =
                (ResizeOptions::default().with_backend(backend), peer::Resizer::new(), 0);
            let [our_time, their_time] =
                race([&mut || bytes = our_resize(&source, &mut ours, &options), &mut || {
                    peer_resize(&mut resizer, peer::FilterType::Lanczos3, &source, &mut theirs)
                }]);
            let ratio = our_time / their_time;
            println!(
                "| {}×{} | {method} | {backend:?} | {our_time:.1} | {their_time:.1} | {ratio:.2} | {bytes} |",
                size[0], size[1]
            );
        }
    }
}
