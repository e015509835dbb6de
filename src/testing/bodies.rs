//! Makes real robots of a random problem's points.

use fastrand::Rng;

use super::exhaustive;
use super::sites::{self, VEHICLE_TYPES, pick};
use crate::model::{Agent, AnyOf, Body, Closure, Problem, Step, Stop, commitment_violations};

/// Adds some of: radii, turn rates, headings, types, weights, loads, choices of place, zones, closures by type.
pub fn embody(rng: &mut Rng, problem: &mut Problem) {
    let radii: &[f64] = pick(
        rng,
        &[
            &[0.0][..],
            &[0.0],
            &[0.3],
            &[0.4],
            &[0.5],
            &[0.0, 0.2, 0.45],
            &[0.1, 0.4, 0.6],
            &[0.0, 0.25, 0.75, 1.1],
        ],
    );
    let rates: &[f64] =
        pick(rng, &[&[0.0][..], &[0.0], &[90.0], &[0.0, 90.0, 180.0], &[45.0, 60.0, 120.0, 400.0]]);
    let [reverses, typed, weighted, choosy] = [(); 4].map(|()| pick(rng, &[0.0, 0.0, 0.5]));
    let (map, vertices) = (&problem.map, Vec::from_iter(problem.map.vertices()));
    let has_load_rules = map.restrictions().untyped.values().any(|rule| rule.empty != rule.loaded);
    for agent in problem.agents.iter_mut() {
        agent.body = Body {
            radius: pick(rng, radii),
            turn_rate: pick(rng, rates),
            reverses: rng.f64() < reverses,
            vehicle_type: if rng.f64() < typed {
                pick(rng, &VEHICLE_TYPES[1..]).into()
            } else {
                String::new()
            },
            motion: None,
        };
        let heading = if rng.bool() { 45.0 * f64::from(rng.i8(-4..=8)) } else { 360.0 * rng.f64() };
        agent.heading = rng.bool().then_some(heading);
        agent.weight = if rng.f64() < weighted { rng.u32(1..=5) } else { 0 };
        if has_load_rules {
            agent.loaded = rng.bool();
            if agent.stops.is_empty() && !agent.fixed && rng.bool() {
                agent.stops.push(Stop::new(pick(rng, &vertices), Step(rng.u32(..2))));
            }
            agent.stops.iter_mut().for_each(|stop| stop.loaded_after = (rng.u8(..4) > 0).then(|| rng.bool()));
        }
        for place in agent.stops.iter_mut().map(|stop| &mut stop.place).chain(&mut agent.goal) {
            while place.len() < 4 && rng.f64() < choosy {
                let beside = rng.choice(map.graph().successors(place[0])).copied().filter(|_| rng.bool());
                let other = beside.unwrap_or_else(|| pick(rng, &vertices));
                *place = AnyOf::new(place.iter().copied().chain([other])).unwrap();
            }
        }
    }
    for closure in problem.closures.extract_if(.., |_| rng.f64() < typed).collect::<Vec<_>>() {
        problem.closures_by_type.entry(pick(rng, &VEHICLE_TYPES[1..]).into()).or_default().push(closure);
    }
    for agent in problem.agents.iter().filter(|agent| !agent.body.vehicle_type.is_empty()) {
        let Some(&vertex) = rng.choice(map.graph().successors(agent.start)).filter(|_| rng.bool()) else {
            continue;
        };
        let closure = Closure { vertex, toward: None, first: Step(rng.u32(..3)), last: Step(rng.u32(2..6)) };
        problem.closures_by_type.entry(agent.body.vehicle_type.clone()).or_default().push(closure);
    }
    if rng.u8(..5) == 0 {
        problem.zones = sites::zones(rng, map);
    }
    for agent in problem.agents.iter_mut() {
        let is_drivable = |agent: &Agent| {
            let alone = Problem::new(map.clone(), vec![Agent { fixed: false, ..agent.clone() }]);
            commitment_violations(&alone).is_empty()
        };
        // Waits before a move give it time to turn.
        for due in std::mem::take(&mut agent.committed) {
            let (before, here) = (agent.committed.clone(), *agent.committed.last().unwrap_or(&agent.start));
            let tries = (0..3).map(|waits| [&before[..], &vec![here; waits], &[due]].concat());
            let mut tries = tries.map(|committed| Agent { committed, ..agent.clone() });
            agent.committed = tries.find(is_drivable).map_or(before, |agent| agent.committed);
        }
        if agent.fixed && agent.goal.is_some() {
            agent.goal = agent.prefix().pop().map(Into::into);
        }
    }
}

/// Drops each agent that plainly rules out a plan, alone or beside those before it, and keeps at most `most`.
pub fn keep_those_that_fit(problem: &mut Problem, most: usize) {
    let mut kept = Vec::new();
    for agent in std::mem::take(&mut problem.agents).iter() {
        let with = Problem { agents: kept.iter().chain([agent]).cloned().collect(), ..problem.clone() };
        let parked = with.agents.iter().filter_map(|agent| {
            let start = agent.parks_at(with.rules)?;
            Some(Agent { start, body: agent.body.clone(), fixed: true, ..Agent::default() })
        });
        let parked =
            Problem { zones: with.zones.clone(), ..Problem::new(with.map.clone(), parked.collect()) };
        let is_clear = |problem| commitment_violations(problem).is_empty();
        if kept.len() < most && is_clear(&with) && is_clear(&parked) && exhaustive::can_finish(&with, agent) {
            kept.push(agent.clone());
        }
    }
    problem.agents = kept.into();
}
