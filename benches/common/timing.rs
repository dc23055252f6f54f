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

/// Takes turns with benches/peers.py: runs each job that it names, and prints the milliseconds. A
/// short job is repeated for a fifth of a second.
pub fn serve(mut run: impl FnMut(&str)) {
    for job in std::io::stdin().lines().map(Result::unwrap) {
        let (start, mut runs) = (Instant::now(), 0.0);
        while runs == 0.0 || start.elapsed().as_secs_f64() < 0.2 {
            run(&job);
            runs += 1.0;
        }
        println!("{}", start.elapsed().as_secs_f64() * 1e3 / runs);
    }
}
