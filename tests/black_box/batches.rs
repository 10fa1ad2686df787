//! `batch_size`: the log's advice, and the shaping of a region. The promise suite counts the rounds that it saves.

use std::sync::Mutex;

use crate::{OPEN, ellipsoid, in_box};

#[test]
fn the_log_says_once_when_threads_stand_idle() {
    for (threads, batch_size, expected) in [(4, 1, 1), (4, 4, 0), (1, 1, 0)] {
        let lines = Mutex::new(Vec::new());
        let mut solver = in_box(4, "auto", OPEN, |x| ellipsoid(x, 10.0).ln_1p());
        solver.set_logger(|line| lines.lock().unwrap().push(line.to_string())).unwrap();
        for (name, value) in [("threads", threads), ("batch_size", batch_size), ("verbosity", 1)] {
            solver.set(name, value).unwrap();
        }
        solver.minimize(&[3.0; 4]).unwrap();
        assert_eq!(lines.lock().unwrap().iter().filter(|line| line.contains("batch_size")).count(), expected);
    }
}

/// They take about 340 rounds in all, and 380 if a batch changes the shape no more than two evaluations do.
#[test]
fn a_batch_shapes_the_region_by_its_size() {
    let rounds = |start: i32| {
        let mut solver = in_box(10, "surrogate", OPEN, |x| ellipsoid(x, 1e4).ln_1p());
        solver.set("batch_size", 16).unwrap();
        solver.set("seed", start).unwrap();
        solver.set("target", 1e-8).unwrap();
        let found = solver.minimize(&[1.5 + 0.5 * f64::from(start); 10]).unwrap();
        assert!(found.objective() <= 1e-8);
        found.iterations()
    };
    let rounds: usize = (1..=8).map(rounds).sum();
    assert!(rounds <= 362, "{rounds} rounds");
}
