//! The examples that use lookup tables: `embed --lut`, `warp --lut` and `bed`.

use thinplate::{Lut, Outside};

use crate::images::{file, run};
use crate::support::assert_close;
use crate::support::data::Data;
use crate::support::oracle::Reference;
use crate::{Run, read_words};

const LENS: &str = include_str!("../../c-examples/firmware/lens.csv");

/// Rows of x, y and one value, from a column of a table of numbers.
fn data(rows: &[Vec<f64>], column: usize) -> Data<f64> {
    let sites = rows.iter().map(|row| [row[0], row[1]]).collect();
    Data::from_fn(sites, |x, y| [rows.iter().find(|row| row[..2] == [x, y]).unwrap()[column]])
}

#[test]
fn embed_writes_a_table_within_its_bound_as_the_firmwares_is() {
    let embed = |options: &str| {
        Run::new("table", &[("p.csv", LENS.as_bytes())], &format!("embed p.csv t.h {options}"))
    };
    let (header, bound) = embed("--lut --rectangle 0 0 319 239 --tolerance 0.1").success("t.h");
    let numbers = |line: &str| line.split(',').map(|word| word.trim().parse().ok()).collect();
    let (rows, kept) = (
        Vec::from_iter(LENS.lines().filter_map(numbers)),
        include_str!("../../c-examples/firmware/lens_lut.h"),
    );
    for bytes in [read_words(str::from_utf8(&header).unwrap()), read_words(kept)] {
        let (lut, mut place) = (Lut::open(&bytes).unwrap(), [0.0; 2]);
        assert!(bound <= 0.1);
        assert_close(lut.info().error_bound.into(), bound, 0.02 * bound);
        for point in [[0.0, 0.0], [319.0, 239.0], [84.0, 68.0], [201.5, 3.25]] {
            lut.query(point, Outside::Refuse, &mut place).unwrap();
            for (channel, found) in place.into_iter().enumerate() {
                let exact = Reference::new(&data(&rows, 2 + channel), 0, |_| 0.0).at(point);
                assert_close(found, exact, bound);
            }
        }
    }
    embed("--rectangle 0 0 1 1").refusal("needs --lut");
    embed("--lut --rectangle 5 0 1 1").refusal("rectangle");
    embed("--lut --tolerance 1e-12").refusal("tolerance");
}

#[test]
fn warp_gives_a_shift_through_a_table_as_through_the_spline() {
    let (grey, colour) =
        (file("P5\n4 1\n255\n", &[10, 32, 30, 40]), file("P6\n1 1\n255\n", &[1, 2, 3]));
    for (image, options) in [
        (&grey[..], "--border mirror --filter nearest"),
        (&colour, "--size 4 1 --fill 9"),
        (&[1, 2, 3, 4, 5, 6, 7, 8], "--format nv12 --source-size 4 1"),
        (&[1, 2], "--format rgb565be --source-size 1 1 --size 3 1"),
    ] {
        let [by_table, by_spline] = ["--lut", ""].map(|way| {
            run("lut", image, &format!("warp in pairs out {options} {way}")).success("out")
        });
        assert!(by_table.0 == by_spline.0 && by_table.1 <= 0.01, "{options}");
    }
    run("lut", &grey, "warp in pairs out --lut --filter bicubic").refusal("no bicubic");
    run("lut", &file("P5\n1 1\n1000\n", &[0, 1]), "warp in pairs out --lut").refusal("8 bits");
}

#[test]
fn bed_follows_the_spline_of_the_probes_that_triggered() {
    let probes = [
        [15.0, 15.0, 0.02],
        [110.0, 25.0, 0.11],
        [205.0, 15.0, 0.05],
        [30.0, 110.0, -0.04],
        [104.0, 112.0, 0.16],
        [15.0, 205.0, -0.12],
        [118.0, 195.0, 0.03],
        [205.0, 205.0, -0.06],
    ];
    let bed = Reference::new(&data(&probes.map(Vec::from), 2), 0, |_| 0.0);
    let printed = String::from_utf8(Run::new("bed", &[], "bed").output.stdout).unwrap();
    assert_eq!(printed.lines().count(), 13);
    for line in printed.lines().skip(1) {
        let numbers = Vec::from_iter(line.split(' ').map(|word| word[1..].parse::<f64>().unwrap()));
        assert_close(numbers[2], bed.at([numbers[0].min(220.0), numbers[1].min(220.0)]), 0.0055);
    }
}
