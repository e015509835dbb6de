//! Seeded random problems, and the slow solver that the fast ones are compared with.

mod bodies;
pub mod exhaustive;
pub mod problems;
mod referee;
mod sites;
#[cfg(test)]
mod tests;

use std::cell::Cell;

use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// The same `count` cases in every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` ask for more, or others.
pub fn cases(count: u32) -> Config {
    let from_environment = Config::default();
    Config {
        cases: if std::env::var_os("PROPTEST_CASES").is_some() { from_environment.cases } else { count },
        rng_seed: match from_environment.rng_seed {
            RngSeed::Random => RngSeed::Fixed(1),
            fixed => fixed,
        },
        failure_persistence: None,
        ..from_environment
    }
}

/// Runs `test` on `cases` seeds, and fails unless at least `least_share` of them reach its assertions.
///
/// `test` returns `None` to skip a seed, and panics to fail. `--nocapture` shows the share.
#[track_caller]
pub fn check_seeds(cases: u32, least_share: f64, test: impl Fn(u64) -> Option<()>) {
    let config = self::cases(cases);
    let (count, checked) = (config.cases, Cell::new(0));
    // A smaller seed draws no simpler problem, so shrinking would only take time.
    let result = TestRunner::new(config).run(&any::<u64>().no_shrink(), |seed| {
        checked.set(checked.get() + u32::from(test(seed).is_some()));
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    let summary = format!("{} of {count} seeds reached the assertions", checked.get());
    println!("{summary}");
    assert!(f64::from(checked.get()) >= least_share * f64::from(count), "only {summary}");
}
