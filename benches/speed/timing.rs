//! Timing on a machine whose speed drifts.

use std::time::Instant;

/// The median milliseconds of each job. They take turns, so that a slow spell falls on all alike.
/// A short job runs twice in its turn and the second run counts, so it starts with its own data in
/// the cache, as a long one soon has.
pub fn race<const JOBS: usize>(mut jobs: [&mut dyn FnMut(); JOBS]) -> [f64; JOBS] {
    let (began, mut times) = (Instant::now(), [const { Vec::new() }; JOBS]);
    while times[0].len() < 5 || began.elapsed().as_secs_f64() < 2.0 {
        for (job, times) in jobs.iter_mut().zip(&mut times) {
            let mut run = || {
                let start = Instant::now();
                job();
                start.elapsed().as_secs_f64() * 1e3
            };
            let first = run();
            times.push(if first < 30.0 { run() } else { first });
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}
