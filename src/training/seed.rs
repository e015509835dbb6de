//! Seeds derived by hashing, so that nothing depends on which thread or machine asks first.

/// A number that looks random, and is always the same for the same parts.
pub fn mix(parts: impl IntoIterator<Item = u64>) -> u64 {
    parts.into_iter().fold(0, |mixed, part| fastrand::Rng::with_seed(mixed ^ part).u64(..))
}
