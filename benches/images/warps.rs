//! Warps of 1920×1080 pixels by 68 landmarks, with the fit and the plan.

use std::hint::black_box;

use thinplate::{
    Backend, Filter, FitOptions, Format, Morph, OwnedSpline, SampleType, Samples, Siting, Warp,
    WarpOptions,
};

use crate::FULL_HD;
use crate::common::data::Random;
use crate::common::pictures::{Picture, face};
use crate::common::{heading, race, serve};

const TOLERANCE: f64 = 0.01;
const FORMATS: [(&str, Format); 10] = [
    ("grey8", Format::GREY8),
    ("RGB8", Format::RGB8),
    ("RGBA8", Format::RGBA8),
    ("grey16", Format::new(SampleType::U16, 1)),
    ("RGB16", Format::new(SampleType::U16, 3)),
    ("grey f32", Format::new(SampleType::F32, 1)),
    ("RGB f32", Format::new(SampleType::F32, 3)),
    ("NV12", Format::NV12),
    ("YUYV", Format::YUYV),
    ("RGB565", Format::RGB565),
];
/// What is added to the source's landmarks: a turn in degrees about the centre, and a scale.
const VIEWS: [(&str, [f64; 2]); 4] = [
    ("plain", [0.0, 1.0]),
    ("turned by 30°", [30.0, 1.0]),
    ("zoomed in 2×", [0.0, 0.5]),
    ("zoomed out 2×", [0.0, 2.0]),
];

fn named<V: Copy>(list: &[(&str, V)], name: &str) -> V {
    list.iter().find(|entry| entry.0 == name).unwrap().1
}

fn landmarks([degrees, scale]: [f64; 2]) -> [Vec<[f64; 2]>; 2] {
    let ((sine, cosine), centre) =
        (degrees.to_radians().sin_cos(), FULL_HD.map(|side| side as f64 / 2.0));
    let seen = face(FULL_HD, 1).into_iter().map(|[x, y]| {
        let [x, y] = [scale * (x - centre[0]), scale * (y - centre[1])];
        [centre[0] + cosine * x - sine * y, centre[1] + sine * x + cosine * y]
    });
    [seen.collect(), face(FULL_HD, 2)]
}

struct Job {
    landmarks: [Vec<[f64; 2]>; 2],
    source: Picture,
    output: Picture,
    workspace: Vec<u8>,
}

impl Job {
    /// The source is noise. RGBA8 is opaque, so that a peer which does not weigh by alpha gives the same pixels.
    fn new(format: Format, view: [f64; 2]) -> Self {
        let mut source = Picture::noise(FULL_HD, format, &mut Random(1));
        source.bytes.truncate(format.image_bytes(FULL_HD));
        if format == Format::RGBA8 {
            source.bytes.iter_mut().skip(3).step_by(4).for_each(|alpha| *alpha = 255);
        }
        let workspace = vec![0; Morph::<f64>::workspace_size(68, FULL_HD[0]).unwrap()];
        Self {
            landmarks: landmarks(view),
            source,
            output: Picture::blank(FULL_HD, format),
            workspace,
        }
    }

    fn fit(&self, backend: Backend) -> OwnedSpline<f64> {
        let samples = Samples::landmarks(&self.landmarks[0], &self.landmarks[1]);
        OwnedSpline::fit(black_box(&samples), &FitOptions::default().with_backend(backend)).unwrap()
    }

    /// Fits, plans and warps, and returns the workspace that it used.
    fn run(&mut self, backend: Backend, filter: Filter) -> usize {
        let (spline, mut options) = (self.fit(backend), WarpOptions::default().with_filter(filter));
        options.siting =
            matches!(self.source.format, Format::NV12 | Format::YUYV).then_some(Siting::Centre);
        let warp = Warp::new(&spline.view(), FULL_HD, FULL_HD, TOLERANCE, &options).unwrap();
        warp.apply(&self.source.view(), &mut self.output.view_mut(), &mut self.workspace).unwrap();
        warp.workspace_size()
    }
}

pub fn table() {
    heading("bilinear | back end | ms | workspace bytes");
    let others = ["NV12", "YUYV", "RGB565"].map(|name| (name, Backend::Auto));
    for (name, backend) in Backend::available().map(|backend| ("RGB8", backend)).chain(others) {
        let (mut job, mut bytes) = (Job::new(named(&FORMATS, name), VIEWS[0].1), 0);
        let [time] = race([&mut || bytes = job.run(backend, Filter::Bilinear)]);
        println!("| {name} | {backend:?} | {time:.1} | {bytes} |");
    }
    let Job { landmarks: [from, to], source, mut output, mut workspace } =
        Job::new(Format::RGB8, VIEWS[0].1);
    let (morph, options) =
        (Morph::new(source.view(), &from, source.view(), &to), WarpOptions::default());
    let [time] = race([&mut || {
        morph.render(0.5, TOLERANCE, &options, &mut output.view_mut(), &mut workspace).unwrap();
    }]);
    println!("| RGB8 morph | Auto | {time:.1} | {} |", workspace.len());
}

/// Gives benches/peers.py the landmarks and the back ends, and then runs jobs such as `RGB8,plain,bilinear,Avx2`.
/// A fifth field names a file for the source and the output. The places then go beside it.
pub fn for_peers() {
    let views = VIEWS.map(|(name, view)| format!("{name:?}: {:?}", landmarks(view))).join(", ");
    let backends = Vec::from_iter(Backend::available().map(|backend| format!("{backend:?}")));
    println!(r#"{{"views": {{{views}}}, "backends": {backends:?}}}"#);
    let mut kept: Option<(String, Job)> = None;
    serve(|line| {
        let fields = Vec::from_iter(line.splitn(5, ','));
        let name = fields[..2].join(",");
        kept.take_if(|kept| kept.0 != name);
        let (_, job) = kept.get_or_insert_with(|| {
            (name, Job::new(named(&FORMATS, fields[0]), named(&VIEWS, fields[1])))
        });
        let backend =
            Backend::available().find(|backend| format!("{backend:?}") == fields[3]).unwrap();
        let filters = [
            ("nearest", Filter::Nearest),
            ("bilinear", Filter::Bilinear),
            ("bicubic", Filter::Bicubic),
        ];
        job.run(backend, named(&filters, fields[2]));
        if let Some(path) = fields.get(4) {
            std::fs::write(path, [&job.source.bytes[..], &job.output.bytes].concat()).unwrap();
            std::fs::write(format!("{path}.maps"), maps(job, backend)).unwrap();
        }
    });
}

/// The places that a job uses, as two planes of `f32`.
fn maps(job: &mut Job, backend: Backend) -> Vec<u8> {
    let (spline, [mut x, mut y]) =
        (job.fit(backend), [0; 2].map(|_| vec![0.0; FULL_HD[0] * FULL_HD[1]]));
    let warp =
        Warp::new(&spline.view(), FULL_HD, FULL_HD, TOLERANCE, &WarpOptions::default()).unwrap();
    warp.maps(&mut x, &mut y, &mut job.workspace).unwrap();
    x.iter().chain(&y).flat_map(|place| place.to_ne_bytes()).collect()
}
