//! An evolution strategy with mirrored samples (Salimans et al., 2017), one pair at a time.
//!
//! A *trial* runs two opposite changes of the current point on one instance, and moves the point toward the better.
//! The steps are sized so that over all trials a number that makes no difference drifts by about one change.
//! Few trials can settle only few numbers, so the first ones change only the first coordinates.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use fastrand::Rng;

use crate::budget::parallel;
use crate::parameters::Tunable;
use crate::training::{RunConfig, seed};

/// One trial counts for at most so many typical ones, since the times of searches have long tails.
const LARGEST_DIFFERENCE: f64 = 2.0;

/// A change of a parameter is this share of its range, in logarithms.
const CHANGE_OF_RANGE: f64 = 1.0 / 8.0;

/// The step is never sized for fewer trials than this.
const FEWEST_TRIALS: f64 = 9.0;

/// Two coordinates are changed from the start, and one more after each so many trials.
const TRIALS_PER_COORDINATE: usize = 8;

#[derive(Clone, Copy)]
pub struct Coordinate {
    pub start: f64,
    /// How far a trial moves it to each side.
    pub change: f64,
    pub range: [f64; 2],
}

pub struct Evolved {
    pub point: Vec<f64>,
    pub trials: usize,
}

/// A coordinate for the logarithm of each parameter.
pub fn coordinates<T: Tunable>(start: &T) -> impl Iterator<Item = Coordinate> {
    T::PARAMETERS.iter().zip(start.values()).map(|(parameter, value)| {
        let range = parameter.range.map(f64::ln);
        Coordinate { start: value.ln(), change: CHANGE_OF_RANGE * (range[1] - range[0]), range }
    })
}

/// From the first values of a point, to three digits.
pub fn parameters<T: Tunable>(point: &[f64]) -> T {
    T::from_values(point.iter().map(|value| format!("{:.2e}", value.exp()).parse().unwrap_or(1.0)))
}

/// Runs up to `most` trials, until the deadline. The coordinates that matter most come first.
///
/// `trial` is given its number and two points, and says by how much the first is better, or that it cannot tell.
pub fn evolve<E: Send>(
    coordinates: &[Coordinate],
    most: usize,
    config: &RunConfig,
    trial: impl Fn(usize, [&[f64]; 2]) -> Result<Option<f64>, E> + Sync,
    mut tick: impl FnMut(),
) -> Result<Evolved, E> {
    let (began, point) =
        (Instant::now(), Mutex::new(Vec::from_iter(coordinates.iter().map(|own| own.start))));
    let current = || point.lock().unwrap_or_else(PoisonError::into_inner);
    let run = |index: usize| {
        let mut rng = Rng::with_seed(seed::mix([config.seed, index as u64]));
        let mut changes =
            Vec::from_iter(coordinates.iter().map(|own| if rng.bool() { own.change } else { -own.change }));
        changes.iter_mut().skip(2 + index / TRIALS_PER_COORDINATE).for_each(|change| *change = 0.0);
        let centre = current().clone();
        let [up, down] = [1.0, -1.0]
            .map(|side| Vec::from_iter(centre.iter().zip(&changes).map(|(at, by)| at + side * by)));
        (trial(index, [&up, &down]), changes)
    };
    let (mut trials, mut squares, mut mean, mut mean_weight) = (0, 0.0, current().clone(), 0.0);
    let indices = (0..most).take_while(|_| config.deadline.is_none_or(|deadline| Instant::now() < deadline));
    let mut ended = 0.0;
    parallel::in_order(config.jobs, indices, run, |(difference, changes)| {
        tick();
        ended += 1.0;
        let Some(difference) = difference?.filter(|&difference| difference != 0.0) else { return Ok(()) };
        let by_time = config.deadline.map_or(0.0, |end| began.elapsed().div_duration_f64(end - began));
        let progress = by_time.max(ended / most as f64).min(1.0);
        (trials, squares) = (trials + 1, squares + difference * difference);
        let strength =
            (difference / (squares / trials as f64).sqrt()).clamp(-LARGEST_DIFFERENCE, LARGEST_DIFFERENCE);
        let step = strength / (trials as f64 / progress).max(FEWEST_TRIALS).sqrt();
        // The answer is a mean of the points, in which late ones count most. That evens out the last steps' noise.
        let weight = progress.powi(4);
        mean_weight += weight;
        for (((value, mean), by), own) in current().iter_mut().zip(&mut mean).zip(changes).zip(coordinates) {
            *value = (*value + step * by).clamp(own.range[0], own.range[1]);
            *mean += (*value - *mean) * weight / mean_weight;
        }
        Ok(())
    })?;
    Ok(Evolved { point: mean, trials })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::Settings;

    #[test]
    fn it_finds_a_noisy_peak_within_the_ranges_and_leaves_the_rest_near_their_start() {
        let coordinates = [[-9.0, 9.0], [-2.0, 9.0], [-9.0, 9.0]].map(|range| Coordinate {
            start: 0.0,
            change: 1.0,
            range,
        });
        let height = |point: &[f64]| -(point[0] - 4.0).abs() - (point[1] + 6.0).abs();
        let trial = |index: usize, [a, b]: [&[f64]; 2]| {
            let noise = 10.0 * (Rng::with_seed(index as u64).f64() - 0.5);
            Ok::<_, ()>(Some(height(a) - height(b) + noise))
        };
        let config = RunConfig { jobs: 1, ..RunConfig::untimed(Settings::default(), 0) };
        let Evolved { point, trials } = evolve(&coordinates, 2000, &config, trial, || {}).unwrap();
        assert_eq!(trials, 2000);
        assert!(
            (point[0] - 4.0).abs() < 0.5 && (-2.0..-1.5).contains(&point[1]) && point[2].abs() < 2.5,
            "{point:?}"
        );
    }
}
