//! The `scatter` and `embed` examples, and what all programs with a fit share.

use thinplate::{FitOptions, Grid, OwnedSpline};

use crate::support::data::{Data, Layout, Random, cloud};
use crate::support::oracle::Reference;
use crate::support::{assert_close, fit};
use crate::{Run, read_array};

fn text<const N: usize>(rows: impl IntoIterator<Item = [f64; N]>) -> Vec<u8> {
    rows.into_iter()
        .flat_map(|row| (row.map(|number| number.to_string()).join(",") + "\n").into_bytes())
        .collect()
}

fn points(data: &Data<f64>) -> Vec<u8> {
    text(data.sites.iter().zip(&data.values).map(|(&[x, y], &value)| [x, y, value]))
}

fn scatter(name: &str, points: &[u8], queries: &[u8], options: &str) -> Run {
    Run::new(
        name,
        &[("p.csv", points), ("q.csv", queries)],
        &format!("scatter p.csv q.csv out.npy {options}"),
    )
}

#[test]
fn scatter_is_within_its_bound_of_the_true_spline() {
    let (data, queries) = (Data::paper(40), Data::paper(77).sites);
    let reference = Reference::new(&data, 0, |_| 0.25);
    for (options, tolerance) in [("", 1e-6), ("--tolerance 1e-11", 1e-11), ("--f32", 1e-3)] {
        let (bytes, bound) = scatter(
            "scatter",
            &points(&data),
            &text(queries.clone()),
            &format!("--smoothing 0.25 {options}"),
        )
        .success("out.npy");
        let (header, values) = read_array(&bytes);
        assert!(header.contains("(77, 1)") && bound <= tolerance);
        values
            .iter()
            .zip(&queries)
            .for_each(|(&value, &query)| assert_close(value, reference.at(query), bound + 1e-13));
    }
}

#[test]
fn scatter_works_in_three_dimensions() {
    let [sites, images] = cloud::<f64>(30);
    let rows = text(sites.iter().zip(&images).map(|(&[x, y, z], &[u, v, _])| [x, y, z, u, v]));
    let (header, values) =
        read_array(&scatter("space", &rows, &text(sites.clone()), "--dims 3").success("out.npy").0);
    assert!(header.contains("(30, 2)"));
    values.chunks(2).zip(&images).for_each(|(found, image)| assert_close(found[1], image[1], 1e-9));
    scatter("space", &rows, &text(sites), "").refusal("3 fields, but a query has 2");
    scatter("space", b"0,0,0,1\n1,0,0,1\n0,1,0,2\n1,1,0,5\n", b"0,0,0", "--dims 3")
        .refusal("coplanar");
    scatter("space", &rows, b"0,0\n1e300,1e300\n", "--f32").refusal("q.csv: line 2");
}

#[test]
fn automatic_smoothing_is_the_librarys() {
    let (mut data, mut random) = (Layout::Uniform.data(150), Random(1));
    data.values.iter_mut().for_each(|value| *value += random.between(-0.1, 0.1));
    let (spline, choice) =
        OwnedSpline::fit_cross_validated(&data.samples(), &FitOptions::default()).unwrap();
    let run = scatter("auto", &points(&data), b"0.3 0.4", "--smoothing auto");
    assert_close(
        read_array(&run.success("out.npy").0).1[0],
        spline.eval(&[0.3, 0.4]).unwrap()[0],
        1e-6,
    );
    let printed = String::from_utf8(run.output.stdout).unwrap();
    assert_close(
        printed.split(['=', ' ']).nth(1).unwrap().parse().unwrap(),
        choice.smoothing,
        1e-3 * choice.smoothing,
    );
}

#[test]
fn merged_points_are_named() {
    let square = "x,y,z\n0,0,0\n10,0,0\n0,10,0\n5,5,1\n10,10,0\n";
    let run = |last: &str| scatter("merged", format!("{square}{last}").as_bytes(), b"3 7", "");
    let twin = run("5.00000001,5,1.0000005");
    assert_close(read_array(&twin.success("out.npy").0).1[0], 0.70324, 1e-5);
    assert!(twin.said("1 point was merged with another, such as lines 5 and 7"));
    assert!(run("0,10,0\n0,10,0").said("2 points were merged with another, such as lines 4 and 7"));
    assert!(!run("5.1,5,1").said("merged"));
}

#[test]
fn advice_fits_the_cause() {
    let quotes = |stretch: f64| {
        let values = [0.69, 0.5, 0.59, 0.64, 0.5, 0.57, 0.59, 0.5, 0.55];
        text((0..9).map(|i| [stretch * (2 + i % 3) as f64, [0.02, 0.08, 0.25][i / 3], values[i]]))
    };
    let value = |run: Run| read_array(&run.success("out.npy").0).1[0];
    scatter("axes", &quotes(2e4), b"55000 0.1", "").success("out.npy");
    scatter("axes", &quotes(2e4), b"55000 0.1", "--f32").refusal("try --scale-axes");
    // Both are the same spline in the unit box, and this stretch makes the box square.
    assert_close(
        value(scatter("axes", &quotes(2e4), b"55000 0.1", "--f32 --scale-axes")),
        value(scatter("axes", &quotes(0.115), b"0.31625 0.1", "")),
        1e-5,
    );
    let run = scatter("axes", &quotes(0.115), b"0.3 0.1", "--smoothing auto --tolerance 1e-19");
    run.refusal("--tolerance");
    assert!(!run.said("smoothing") && !run.said("--scale-axes"));
}

/// Rounding the points to `f32` changes the spline of a thin cloud, or of a close pair, by far more than it
/// changes them.
#[test]
fn the_figure_in_f32_covers_the_rounding_of_the_points() {
    let (mut random, mut successes) = (Random(9), 0);
    for case in 0..24 {
        let mut point = || [0; 3].map(|_| random.between(0.0, 1.0));
        let (mut sites, queries) = ([0; 6].map(|_| point()), [0; 40].map(|_| point()));
        if case % 2 == 0 {
            sites.iter_mut().for_each(|site| site[2] = site[0] + 0.003 * site[2]);
        } else {
            sites[1] = [0, 1, 2].map(|axis| sites[0][axis] + 1e-4 * sites[1][axis]);
        }
        let rows = text(sites.map(|[x, y, z]| [x, y, z, (3.0 * x).sin() * y + z]));
        let run = |options| scatter("rounded", &rows, &text(queries), options);
        let exact = read_array(&run("--dims 3").success("out.npy").0).1;
        let narrow = run("--dims 3 --f32");
        if narrow.output.status.success() {
            let (bytes, bound) = narrow.success("out.npy");
            read_array(&bytes).1.iter().zip(exact).for_each(|(&a, b)| assert_close(a, b, bound));
            successes += 1;
        }
    }
    assert!(successes >= 16);
}

#[test]
fn more_points_than_a_dense_fit_takes() {
    let data = Layout::Uniform.data(70_000);
    let (bytes, bound) =
        scatter("large", &points(&data), &text(data.sites.clone()), "").success("out.npy");
    assert!(bound <= 1e-6 * data.range());
    read_array(&bytes)
        .1
        .iter()
        .zip(&data.values)
        .for_each(|(&found, &value)| assert_close(found, value, bound));
    scatter("large", &points(&data), b"0 0", "--smoothing auto")
        .refusal("the limit for --smoothing auto");

    let data = Layout::Uniform.data(5000);
    let run = Run::new(
        "dense",
        &[("p.csv", &points(&data))],
        "grid p.csv out.npy --size 65 65 --origin 0 0 --step 0.015625 0.015625 --threads 2",
    );
    let expected = fit(&data)
        .unwrap()
        .view()
        .plan(&Grid::spanning(65, 65, [0.0; 2], [1.0; 2]), 1e-9)
        .unwrap()
        .to_vec()
        .unwrap();
    read_array(&run.success("out.npy").0)
        .1
        .iter()
        .zip(expected)
        .for_each(|(&found, value)| assert_close(found, value, 1e-6));
}

#[test]
fn embed_writes_a_model_that_loads() {
    let data = Data::paper(30);
    let files = [("p.csv", &points(&data)[..])];
    let (header, bound) = Run::new("embed", &files, "embed p.csv m.h --name ripple").success("m.h");
    let header = String::from_utf8(header).unwrap();
    assert!(header.contains("uint32_t ripple[]"));
    let model = crate::read_words(&header);
    let found = OwnedSpline::<f32>::load(&model).unwrap().eval(&[1.0, 2.0]).unwrap()[0];
    assert_close(found.into(), Reference::new(&data, 0, |_| 0.0).at([1.0, 2.0]), bound + 1e-6);
    Run::new("embed", &files, "embed p.csv m.h --name a-b").refusal("not a C identifier");
    Run::new("embed", &files, "embed p.csv m.h --tolerance 1e-9").refusal("single precision");
}

#[test]
#[cfg(target_os = "linux")]
fn a_memory_cap_suffices_for_a_large_grid_and_is_named_for_a_large_fit() {
    let capped = |count: usize, size: &str| {
        let files = [("p.csv", &points(&Layout::Uniform.data(count))[..])];
        Run::after(
            "ulimit -v 24000",
            "capped",
            &files,
            &format!("grid p.csv out.ppm --size {size}"),
        )
    };
    assert!(capped(100, "20000 600").success("out.ppm").0.len() > 36_000_000);
    capped(50_000, "9 9").refusal("out of memory");
}
