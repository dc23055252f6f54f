//! Bands, threads and layouts give the bits of one full pass.

use crate::support::data::{Data, Random, narrow, paper_grid};
use crate::support::fit;
use thinplate::{Backend, Error, Input, Method, Output, Plan, PlanOptions, Real, Strides};

fn each_plan<T: Real>(mut check: impl FnMut(&Plan<T>, &[T])) {
    for (channels, width, height) in [(1, 203, 171), (3, 150, 333), (2, 5, 7)] {
        let mut data = Data::paper(30);
        data.values = data
            .values
            .iter()
            .flat_map(|&value| [value, 2.0 - value, value * value].into_iter().take(channels))
            .collect();
        let owner = fit(&data.narrowed::<T>()).unwrap();
        for backend in Backend::available() {
            let plan = owner
                .view()
                .with_backend(backend)
                .unwrap()
                .plan(&paper_grid(width, height), narrow(1e-3))
                .unwrap();
            assert_eq!(
                plan.stages() > 0,
                width > 100,
                "the direct sum is for the small grid alone"
            );
            check(&plan, &plan.to_vec().unwrap());
        }
    }
}

fn bands<T: Real>() {
    let mut random = Random(1);
    each_plan::<T>(|plan, whole| {
        let height = plan.grid().height;
        let mut row = whole[..whole.len() / height].to_vec();
        for shift in 0..24 {
            let first = random.below(height);
            let rows = first..first + random.below(height - first + 1);
            let mut workspace = vec![0xff; shift + plan.workspace_size()];
            let mut cursor = plan.cursor(rows.clone(), &mut workspace[shift..]).unwrap();
            for y in rows {
                assert_eq!(cursor.next_row(&mut row), Ok(Some(y)));
                assert!(row == whole[y * row.len()..][..row.len()]);
            }
            assert_eq!(cursor.next_row(&mut row), Ok(None));
        }
    });
}

#[test]
fn any_band_has_the_bits_of_a_full_pass() {
    bands::<f64>();
    bands::<f32>();
}

#[test]
fn rayon_gives_the_same_bits() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    each_plan::<f64>(|plan, whole| {
        let mut values = vec![0.0; whole.len()];
        pool.install(|| plan.fill_parallel(&mut values)).unwrap();
        assert!(values == whole);
    });
}

fn layouts<T: Real>() {
    each_plan::<T>(|plan, whole| {
        let (width, height, channels) =
            (plan.grid().width, plan.grid().height, plan.spline().channels());
        let planar = Strides { row: width + 1, column: 1, channel: (width + 1) * height + 2 };
        let padded = Strides { row: 4 * width + 3, column: 4, channel: 1 };
        let transposed = Strides { row: channels, column: channels * height, channel: 1 };
        for strides in [planar, padded, transposed] {
            let mut values = vec![T::nan(); 5 * (width + 1) * height];
            plan.fill(Output::strided(&mut values, strides), &mut vec![0; plan.workspace_size()])
                .unwrap();
            for (index, &expected) in whole.iter().enumerate() {
                let (point, channel) = (index / channels, index % channels);
                assert_eq!(
                    values[point / width * strides.row
                        + point % width * strides.column
                        + channel * strides.channel],
                    expected
                );
            }
            assert_eq!(values.iter().filter(|value| !value.is_nan()).count(), whole.len());
        }
    });
}

#[test]
fn any_layout_has_the_same_values_and_nothing_between_them() {
    layouts::<f64>();
    layouts::<f32>();
}

#[test]
fn a_workspace_limit_is_met_or_the_least_is_named() {
    let owner = fit(&Data::paper(30)).unwrap();
    let plan =
        |options: PlanOptions| Plan::new(&owner.view(), &paper_grid(600, 600), 1e-4, &options);
    let free = plan(PlanOptions::default()).unwrap().workspace_size();
    let tight = plan(PlanOptions::default().with_workspace_limit(free * 3 / 4)).unwrap();
    assert!(tight.workspace_size() <= free * 3 / 4 && tight.stages() > 0);
    let needed = plan(PlanOptions::default().with_method(Method::Direct)).unwrap().workspace_size();
    let error = plan(PlanOptions::default().with_workspace_limit(needed - 1)).unwrap_err();
    assert_eq!(error, Error::BufferTooSmall { input: Input::Workspace, needed });
}
