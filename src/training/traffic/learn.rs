//! Tunes the weights of the lane costs and the planner's settings together, on the tasks done in a shift.
//!
//! Each shift also goes into the survey that the next ones are priced from. So streams that pay grow stronger.

use std::sync::{Mutex, PoisonError};

use super::survey::{LaneWeights, TrafficSurvey};
use super::trial::ShiftTrial;
use crate::guidance::{FleetGuidance, TrafficFactors};
use crate::parameters::Tunable;
use crate::training::tune::evolution::{self, coordinates, parameters};
use crate::training::{Purpose, RunConfig};

pub fn learn_guidance(
    trial: &ShiftTrial<'_>,
    most_trials: usize,
    config: &RunConfig,
    tick: impl FnMut(),
) -> Result<FleetGuidance, String> {
    let survey = Mutex::new(TrafficSurvey::new(&trial.source.problem.map));
    let survey = || survey.lock().unwrap_or_else(PoisonError::into_inner);
    let at = |point: &[f64], survey: &TrafficSurvey<'_>| {
        let (factors, others) = point[1..].split_at(TrafficFactors::PARAMETERS.len());
        let lane_costs = survey.lane_costs(&parameters(&[&point[..1], others].concat()));
        FleetGuidance::new(trial.robots, trial.source.lockstep, parameters(factors), lane_costs)
    };
    let lead = |index: usize, points: [&[f64]; 2]| {
        let (seen, mut done) = (survey().clone(), Vec::new());
        for point in points {
            let guidance = trial.guidance(at(point, &seen));
            let Some(shift) = trial.run(Some(&guidance), Purpose::Tuning, index, config)? else {
                return Ok(None);
            };
            survey().add(&shift.paths());
            done.push(shift.task_seconds.len().max(1) as f64);
        }
        Ok::<_, String>(Some((done[0] / done[1]).ln()))
    };
    // The first weight matters most, and the others least.
    let mut start = Vec::from_iter(coordinates(&LaneWeights::default()));
    start.splice(1..1, coordinates(&TrafficFactors::default()));
    let evolved = evolution::evolve(&start, most_trials, config, lead, tick)?;
    Ok(at(&evolved.point, &survey()))
}
