//! Seeded random problems, and the slow solver that the fast ones are held against.

pub mod exhaustive;
pub mod problems;

use proptest::test_runner::{Config, RngSeed};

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
