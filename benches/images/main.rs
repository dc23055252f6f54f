//! The image figures of docs/performance.md, as ratios within one run.

#[path = "../common/mod.rs"]
mod common;
mod quality;

use std::hint::black_box;

use common::data::Random;
use common::pictures::{Picture, face};
use common::{heading, race, verdict};
use fast_image_resize as peer;
use thinplate::{
    Backend, Filter, FitOptions, Format, Morph, OwnedSpline, ResizeOptions, Resizer, SampleType,
    Samples, Warp, WarpOptions,
};

const FULL_HD: [usize; 2] = [1920, 1080];
const TOLERANCE: f64 = 0.01;

fn main() {
    let sections: [(_, fn()); 4] = [
        ("warp", warp),
        ("resize", resize),
        ("convergence", quality::convergence),
        ("psnr", quality::psnr),
    ];
    common::run(&sections, for_peers);
}

struct WarpJob {
    landmarks: [Vec<[f64; 2]>; 2],
    source: Picture,
    output: Picture,
    workspace: Vec<u8>,
}

impl WarpJob {
    fn new(format: Format) -> Self {
        Self {
            landmarks: [face(FULL_HD, 1), face(FULL_HD, 2)],
            source: Picture::noise(FULL_HD, format, &mut Random(1)),
            output: Picture::blank(FULL_HD, format),
            workspace: vec![0; Morph::<f64>::workspace_size(68, FULL_HD[0]).unwrap()],
        }
    }

    /// Fits, plans and warps, and returns the workspace that it used.
    fn run(&mut self, backend: Backend, filter: Filter) -> usize {
        let samples = Samples::landmarks(&self.landmarks[0], &self.landmarks[1]);
        let spline =
            OwnedSpline::fit(black_box(&samples), &FitOptions::default().with_backend(backend))
                .unwrap();
        let options = WarpOptions::default().with_filter(filter);
        let warp = Warp::new(&spline.view(), FULL_HD, FULL_HD, TOLERANCE, &options).unwrap();
        warp.apply(&self.source.view(), &mut self.output.view_mut(), &mut self.workspace).unwrap();
        warp.workspace_size()
    }
}

fn warp() {
    heading("format | filter | back end | ms | workspace bytes");
    let cases =
        Backend::available().map(|backend| ("RGB8", Format::RGB8, Filter::Bilinear, backend));
    let others = [
        ("RGB8", Format::RGB8, Filter::Nearest),
        ("RGB8", Format::RGB8, Filter::Bicubic),
        ("grey 8", Format::GREY8, Filter::Bilinear),
        ("RGBA8, straight", Format::RGBA8, Filter::Bilinear),
        ("RGB16", Format::new(SampleType::U16, 3), Filter::Bilinear),
        ("RGB f32", Format::new(SampleType::F32, 3), Filter::Bilinear),
    ];
    for (name, format, filter, backend) in
        cases.chain(others.map(|(a, b, c)| (a, b, c, Backend::Auto)))
    {
        let (mut job, mut bytes) = (WarpJob::new(format), 0);
        let [time] = race([&mut || bytes = job.run(backend, filter)]);
        println!("| {name} | {filter:?} | {backend:?} | {time:.1} | {bytes} |");
    }
    let WarpJob { landmarks: [from, to], source, mut output, mut workspace } =
        WarpJob::new(Format::RGB8);
    let (morph, options) =
        (Morph::new(source.view(), &from, source.view(), &to), WarpOptions::default());
    let [time] = race([&mut || {
        morph.render(0.5, TOLERANCE, &options, &mut output.view_mut(), &mut workspace).unwrap();
    }]);
    println!("| RGB8 morph | Bilinear | Auto | {time:.1} | {} |", workspace.len());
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
        "1920×1080 RGB8 to | back end | our ms | Lanczos-3 ms | ours ÷ theirs | target | workspace bytes",
    );
    let source = Picture::noise(FULL_HD, Format::RGB8, &mut Random(1));
    for (size, has_target) in
        [([3840, 2160], true), ([640, 360], true), ([2560, 1440], false), ([1280, 720], false)]
    {
        for backend in Backend::available()
            .filter(|&backend| backend != Backend::Scalar)
            .take(1 + usize::from(has_target))
        {
            let (mut ours, mut theirs) =
                (Picture::blank(size, Format::RGB8), Picture::blank(size, Format::RGB8));
            let (options, mut resizer, mut bytes) =
                (ResizeOptions::default().with_backend(backend), peer::Resizer::new(), 0);
            let [our_time, their_time] =
                race([&mut || bytes = our_resize(&source, &mut ours, &options), &mut || {
                    peer_resize(&mut resizer, peer::FilterType::Lanczos3, &source, &mut theirs)
                }]);
            let ratio = our_time / their_time;
            let target = if has_target {
                format!("1.25: {}", verdict(ratio <= 1.25))
            } else {
                String::new()
            };
            println!(
                "| {}×{} | {backend:?} | {our_time:.1} | {their_time:.1} | {ratio:.2} | {target} | {bytes} |",
                size[0], size[1]
            );
        }
    }
}

/// Gives benches/peers.py the landmarks, and our places on the diagonal to check against its own.
fn for_peers() {
    let mut job = WarpJob::new(Format::RGB8);
    let [source, destination] = &job.landmarks;
    let spline =
        OwnedSpline::fit(&Samples::landmarks(source, destination), &FitOptions::default()).unwrap();
    let diagonal: Vec<_> = (0..1080).map(|at| spline.eval(&[at.into(); 2]).unwrap()).collect();
    println!(
        r#"{{"source": {source:?}, "destination": {destination:?}, "diagonal": {diagonal:?}}}"#
    );
    common::serve(|_| _ = job.run(Backend::Auto, Filter::Bilinear));
}
