//! Exact evaluation against the direct sum in 30 digits.

use crate::support::data::{Data, Random, narrow, wide};
use crate::support::oracle::{Reference, direct_sum, largest_error};
use crate::support::{assert_close, each_backend, fit, square, value_at};
use thinplate::{Backend, Output, OwnedSpline, Real, Strides};

fn points_and_batches<T: Real>(noise: f64) {
    let mut random = Random(2);
    for count in [3, 7, 16, 33, 150] {
        // More channels than share one pass over the sites.
        let data = Data::from_fn::<18>(Data::paper(count).sites, |x, y| {
            std::array::from_fn(|c| {
                (0.1 * x * (1 + c % 3) as f64 + 0.2 * y).sin() + noise * random.between(0.0, 1.0)
            })
        });
        let data = data.narrowed::<T>();
        let mut queries: Vec<[T; 2]> =
            (0..41).map(|_| random.point(-10.0, 10.0).map(narrow)).collect();
        queries.extend(&data.sites[..3]);
        for options in each_backend() {
            let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
            let exact: Vec<_> = queries
                .iter()
                .flat_map(|q| direct_sum(&spline.view(), q.map(|x| wide(x).into())))
                .collect();
            let single: Vec<T> =
                queries.iter().flat_map(|query| spline.eval(query).unwrap()).collect();
            let promised = if size_of::<T>() == 4 && options.backend == Backend::Scalar {
                1e-4
            } else {
                1e-10
            };
            let largest = exact.iter().fold(0.0, |most, value| value.value().abs().max(most));
            let allowed = promised * data.range() + 2.0 * wide(T::epsilon()) * largest;
            assert!(largest_error(&single, &exact) <= allowed);
            assert!(largest_error(&spline.eval_batch(&queries).unwrap(), &exact) <= allowed);
        }
    }
}

#[test]
fn points_and_batches_match_the_direct_sum() {
    points_and_batches::<f64>(1.0);
    points_and_batches::<f32>(0.01);
}

#[test]
fn cancelling_terms_keep_their_digits() {
    let mut data = square::<f64>();
    data.sites.push([0.5 + 1e-4, 0.5]);
    data.values.push(0.0);
    for options in each_backend() {
        let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
        let exact = direct_sum(&spline.view(), [0.9.into(), 0.2.into()]);
        assert!(largest_error(&spline.eval(&[0.9, 0.2]).unwrap(), &exact) < 1e-10);
    }
}

fn far_away<T: Real>(tolerance: f64) {
    let data = Data::paper(30).narrowed::<T>();
    let reference = Reference::new(&data, 0, |_| 0.0);
    // Near and distant queries alternate, so a batch has to mix its forms.
    let queries: Vec<[T; 2]> = (0..40)
        .map(|i| {
            [0.6, -0.8].map(|x| narrow(x * if i % 4 == 0 { 5.0 } else { 100.0 * 1.4f64.powi(i) }))
        })
        .collect();
    for options in each_backend() {
        let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
        for (query, found) in queries.iter().zip(spline.eval_batch(&queries).unwrap()) {
            assert_close(wide(found), reference.at(*query), tolerance * wide(query[0]));
        }
    }
}

#[test]
fn extrapolation_keeps_its_relative_accuracy() {
    far_away::<f64>(1e-13);
    far_away::<f32>(1e-5);
    // The square's spline has no slope, so far away it is a logarithm.
    let spline = fit(&square::<f64>()).unwrap();
    let steps =
        [1e3, 1e4, 1e5].map(|x| value_at(&spline, 10.0 * x, 0.5) - value_at(&spline, x, 0.5));
    assert_close(steps[2], steps[1], 1e-3);
}

#[test]
fn a_batch_writes_only_where_its_strides_say() {
    let data = Data::from_fn(Data::paper(20).sites, |x, y| [x, y]);
    let mut planes = [f64::NAN; 100];
    let output = Output::strided(&mut planes, Strides { row: 0, column: 2, channel: 50 });
    fit(&data).unwrap().view().eval_batch(&data.sites, output).unwrap();
    for (index, &value) in planes.iter().enumerate() {
        match data.sites.get(index % 50 / 2).filter(|_| index % 2 == 0) {
            Some(site) => assert_close(value, site[index / 50], 1e-12),
            None => assert!(value.is_nan()),
        }
    }
}
