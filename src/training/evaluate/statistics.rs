//! Estimates with 95% confidence intervals.

const RESAMPLES: usize = 2000;

/// Over fewer values than this, a bootstrap would only mislead.
const FEWEST_TO_RESAMPLE: usize = 5;

/// The 97.5th percentile of the standard normal distribution.
const Z: f64 = 1.959_964;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// A mean of very few values has none.
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    /// With Wilson's interval, which holds up near 0 and 1.
    pub fn share(hits: usize, total: usize) -> Option<Self> {
        let (value, total) = (hits as f64 / total as f64, total as f64);
        let pull = Z * Z / total;
        let spread = (pull * (value * (1.0 - value) + pull / 4.0)).sqrt();
        let interval =
            [-spread, spread].map(|side| ((value + pull / 2.0 + side) / (1.0 + pull)).clamp(0.0, 1.0));
        (total > 0.0).then_some(Self { value, interval: Some(interval) })
    }

    /// With a percentile bootstrap, since the times of searches are far from normal.
    pub fn mean(values: impl Iterator<Item = f64>) -> Option<Self> {
        let values: Vec<_> = values.collect();
        let count = values.len();
        let interval = (count >= FEWEST_TO_RESAMPLE).then(|| {
            let mut rng = fastrand::Rng::with_seed(0);
            let resample = |_| (0..count).map(|_| values[rng.usize(..count)]).sum::<f64>() / count as f64;
            let mut means: Vec<_> = (0..RESAMPLES).map(resample).collect();
            means.sort_unstable_by(f64::total_cmp);
            [means[RESAMPLES / 40], means[RESAMPLES - 1 - RESAMPLES / 40]]
        });
        (count > 0).then(|| Self { value: values.iter().sum::<f64>() / count as f64, interval })
    }

    /// The ratios must be positive.
    pub fn geometric_mean(ratios: impl Iterator<Item = f64>) -> Option<Self> {
        Self::mean(ratios.map(f64::ln)).map(|mean| mean.map(f64::exp))
    }

    /// `function` must be increasing.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { value: function(self.value), interval: self.interval.map(|ends| ends.map(function)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_interval(estimate: Option<Estimate>, expected: [f64; 2], tolerance: f64) {
        let found = estimate.unwrap().interval.unwrap();
        assert!((0..2).all(|end| (found[end] - expected[end]).abs() < tolerance), "{found:?}");
    }

    #[test]
    fn a_share_has_wilsons_interval() {
        assert_interval(Estimate::share(8, 10), [0.4902, 0.9433], 1e-4);
        assert_interval(Estimate::share(0, 20), [0.0, 0.1611], 1e-4);
        assert_eq!(Estimate::share(0, 0), None);
    }

    #[test]
    fn a_mean_of_many_has_about_the_normal_interval() {
        // The standard error of 400 tosses of a coin is 0.025.
        assert_interval(Estimate::mean((0..400).map(|toss| f64::from(toss % 2))), [0.451, 0.549], 0.006);
        assert_eq!(Estimate::mean([2.0, 4.0].into_iter()), Some(Estimate { value: 3.0, interval: None }));
        assert_eq!(Estimate::mean([].into_iter()), None);
    }
}
