//! What a plan does not heed, in words for an answer's `warnings`.

mod approach;
mod site_rules;
#[cfg(test)]
mod tests;

use std::time::Instant;

use approach::Approach;
pub use site_rules::Timing;

use super::problem::id_or_position;
use super::proto::location::Kind;
use super::{location, proto};
use crate::model::{Map, Plan, Point, Problem};

const MOST_FAR_POINTS: usize = 20;

/// What is known before the search: the site's unheeded rules, and points that are far from every vertex.
/// `decoded` is what the request's `problem` was decoded to.
pub fn of_request(problem: &proto::Problem, decoded: &Problem, timing: Timing) -> Vec<String> {
    let map = &*decoded.map;
    let mut far = FarPoints { map, warnings: Vec::new(), count: 0 };
    for (index, agent) in problem.agents.iter().enumerate() {
        let name = || format!("agent {:?}", id_or_position(&agent.id, index));
        far.note(agent.start.as_ref(), &|| format!("{}: start", name()));
        far.note(agent.goal.as_ref(), &|| format!("{}: goal", name()));
        for (index, stop) in agent.stops.iter().enumerate() {
            far.note(stop.location.as_ref(), &|| format!("{}: stops[{index}].location", name()));
        }
        for (index, place) in agent.committed.iter().enumerate() {
            far.note(Some(place), &|| format!("{}: committed[{index}]", name()));
        }
    }
    for (index, closure) in problem.closures.iter().enumerate() {
        far.note(closure.location.as_ref(), &|| format!("closures[{index}].location"));
        far.note(closure.toward.as_ref(), &|| format!("closures[{index}].toward"));
    }
    for (zone, given) in problem.zones.iter().enumerate() {
        for (index, place) in given.locations.iter().enumerate() {
            far.note(Some(place), &|| format!("zones[{zone}].locations[{index}]"));
        }
    }
    let more = far.count - far.warnings.len();
    let more = (more > 0).then(|| format!("{more} more points are far from every place on the map"));
    let unheeded = site_rules::unheeded(map.restrictions(), &decoded.agents, timing).into_iter();
    unheeded.chain(far.warnings).chain(more).collect()
}

struct FarPoints<'m> {
    map: &'m Map,
    warnings: Vec<String>,
    count: usize,
}

impl FarPoints<'_> {
    fn note(&mut self, place: Option<&proto::Location>, field: &dyn Fn() -> String) {
        match place.and_then(|place| place.kind.as_ref()) {
            Some(Kind::AnyOf(set)) => {
                for (index, member) in set.locations.iter().enumerate() {
                    self.note(Some(member), &|| format!("{} any_of.locations[{index}]", field()));
                }
            }
            Some(&Kind::Point(proto::Point { x, y })) => {
                let Some(remark) = location::far_snap(self.map, Point { x, y }) else { return };
                self.count += 1;
                if self.count <= MOST_FAR_POINTS {
                    self.warnings.push(format!("{} {remark}", field()));
                }
            }
            _ => {}
        }
    }
}

/// What a simulated shift of this fleet does not heed.
pub fn of_shift(fleet: &Problem, timing: Timing) -> Vec<String> {
    let unheeded = site_rules::unheeded(fleet.map.restrictions(), &fleet.agents, timing).into_iter();
    let points = points_among(fleet).map(|which| {
        format!(
            "the shift takes {which} robots for points, so real ones may do fewer tasks; give --robot-radius"
        )
    });
    unheeded.chain(points).collect()
}

/// How many robots of a fleet have no size, in words, if any have none and the map has metres.
fn points_among(Problem { agents, map, .. }: &Problem) -> Option<String> {
    let points = agents.iter().filter(|agent| agent.body.radius == 0.0).count();
    let has_metres = agents.iter().any(|agent| map.geometry().position(agent.start).is_some());
    let which = if points == agents.len() { "all".into() } else { format!("{points} of the") };
    (points > 0 && agents.len() > 1 && has_metres).then_some(which)
}

/// That robots of a plan have no size, if the map has metres. The search for their closest approach gives up
/// at `until`.
pub fn of_plan(problem: &Problem, plan: &Plan, until: Instant) -> Option<String> {
    let which = points_among(problem)?;
    let (closest, unseen) = approach::closest(problem, plan, until);
    let scope = unseen.map_or(String::new(), |step| format!(" up to step {step}, for want of time,"));
    let closest = closest.map_or(String::new(), |Approach { agents, step, metres }| {
        let names = problem.names(&agents);
        format!(": the closest approach{scope} is {metres:.2} m, by {names} in step {step}")
    });
    Some(format!(
        "the plan takes {which} robots for points, so real ones may collide{closest}; give them a radius (body.radius, or --robot-radius)"
    ))
}
