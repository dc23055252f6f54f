//! Timing on a machine whose speed drifts.

use std::time::Instant;

/// The milliseconds of a job in its turn. A short job runs twice and the second run counts, so it starts with
/// its own data in the cache, as a long one soon has. benches/peers.py times its jobs in the same way.
fn turn(mut job: impl FnMut()) -> f64 {
    let mut run = || {
        let start = Instant::now();
        job();
        start.elapsed().as_secs_f64() * 1e3
    };
    let first = run();
    if first < 200.0 { run() } else { first }
}

/// The median milliseconds of each job. They take turns, so that a slow spell falls on all alike.
pub fn race<const JOBS: usize>(mut jobs: [&mut dyn FnMut(); JOBS]) -> [f64; JOBS] {
    let (began, mut times) = (Instant::now(), [const { Vec::new() }; JOBS]);
    while times[0].len() < 5 || began.elapsed().as_secs_f64() < 2.0 {
        for (job, times) in jobs.iter_mut().zip(&mut times) {
            times.push(turn(job));
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}

/// Takes turns with benches/peers.py: runs each job that it names, and prints the milliseconds.
pub fn serve(mut run: impl FnMut(&str)) {
    for job in std::io::stdin().lines().map(Result::unwrap) {
        println!("{}", turn(|| run(&job)));
    }
}
