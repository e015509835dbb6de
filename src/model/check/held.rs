//! The rule for robots at their own pace: no two may be able to meet, however late any of them is.
//!
//! So a robot holds where it stands and every step that was released to it, until it has made that step.

use std::collections::hash_map::Entry;

use rstar::{RTree, RTreeObject};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sweeps::{SweptArea, SweptAreas, overlap};
use super::zones::ZoneHolders;
use crate::model::{Action, AgentId, Problem, VertexId};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Vertex(VertexId),
    /// An index into the problem's zones.
    Zone(usize),
}

pub struct HeldWays<'p> {
    problem: &'p Problem,
    zones: Option<ZoneHolders<'p>>,
    shapes: Option<SweptAreas<'p>>,
    /// Each part's holder, and how many of its actions need the part.
    holders: FxHashMap<Part, (AgentId, usize)>,
    areas: RTree<SweptArea>,
}

impl<'p> HeldWays<'p> {
    /// Each robot holds its start. An error says which two meet there.
    pub fn new(problem: &'p Problem) -> Result<Self, String> {
        let (zones, shapes) = (ZoneHolders::new(problem), SweptAreas::new(problem));
        let mut held = Self { problem, zones, shapes, holders: FxHashMap::default(), areas: RTree::new() };
        problem.agents.entries().try_for_each(|(id, agent)| held.take(id, Action::wait(agent.start)))?;
        Ok(held)
    }

    /// Notes a step that was released. An error says which robot it could meet, and where.
    pub fn release(&mut self, agent: AgentId, step: Action) -> Result<(), String> {
        if step.from == step.to {
            return Ok(());
        }
        self.take(agent, step)?;
        self.take(agent, Action::wait(step.to))
    }

    /// Notes that a robot has made the first of its released moves.
    pub fn make(&mut self, agent: AgentId, step: Action) {
        self.leave(agent, Action::wait(step.from));
        self.leave(agent, step);
    }

    fn take(&mut self, agent: AgentId, action: Action) -> Result<(), String> {
        let problem = self.problem;
        let meeting = |other| {
            format!(
                "robots {} could meet at {}",
                problem.names(&[agent, other]),
                problem.map.describe(action.to)
            )
        };
        for part in self.parts(action) {
            let (holder, actions) = self.holders.entry(part).or_insert((agent, 0));
            if *holder != agent {
                return Err(meeting(*holder));
            }
            *actions += 1;
        }
        let Some(area) = self.area(agent, action) else { return Ok(()) };
        let is_met = |near: &&SweptArea| near.agent != agent && overlap(&problem.map, &area, near).is_some();
        if let Some(met) = self.areas.locate_in_envelope_intersecting(area.envelope()).find(is_met) {
            return Err(meeting(met.agent));
        }
        self.areas.insert(area);
        Ok(())
    }

    fn leave(&mut self, agent: AgentId, action: Action) {
        for part in self.parts(action) {
            if let Entry::Occupied(mut held) = self.holders.entry(part) {
                held.get_mut().1 -= 1;
                if held.get().1 == 0 {
                    held.remove();
                }
            }
        }
        if let Some(area) = self.area(agent, action) {
            self.areas.remove(&area);
        }
    }

    /// What an action needs beyond the parts of its start, which the robot holds already.
    fn parts(&self, Action { from, to }: Action) -> SmallVec<[Part; 4]> {
        let zones = self.zones.iter().flat_map(|zones| zones.zones_of([from, to]));
        zones.map(|&zone| Part::Zone(zone)).chain((from == to).then_some(Part::Vertex(to))).collect()
    }

    fn area(&self, agent: AgentId, action: Action) -> Option<SweptArea> {
        self.shapes.as_ref()?.area(agent, action)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Agent, Body, Grid, Map, Zone};

    const FIRST: AgentId = AgentId(0);
    const SECOND: AgentId = AgentId(1);

    /// Two robots at the ends of a row of five cells.
    fn row(radius: f64) -> Problem {
        let body = Body { radius, ..Body::default() };
        let robot = |(id, at)| Agent { body: body.clone(), ..Agent::new(id, VertexId(at), VertexId(at)) };
        Problem::new(Map::from_grid(Grid::new(5, 1, |_| true)).into(), [("a", 0), ("b", 4)].map(robot).into())
    }

    fn step(from: u32, to: u32) -> Action {
        Action { from: VertexId(from), to: VertexId(to) }
    }

    /// The first robot is sent to `there` and back, and the second then to cell 3. Gives the verdict on that, before and
    /// after the first has made its steps.
    fn verdicts(problem: &Problem, there: u32) -> [bool; 2] {
        let way = (0..there).map(|at| step(at, at + 1)).chain((0..there).rev().map(|at| step(at + 1, at)));
        [false, true].map(|is_back| {
            let mut held = HeldWays::new(problem).unwrap();
            way.clone().for_each(|step| held.release(FIRST, step).unwrap());
            way.clone().filter(|_| is_back).for_each(|step| held.make(FIRST, step));
            held.release(SECOND, step(4, 3)).is_ok()
        })
    }

    #[test]
    fn a_vertex_a_sweep_and_a_zone_are_held_until_the_step_is_made() {
        assert_eq!([verdicts(&row(0.0), 2), verdicts(&row(0.0), 3)], [[true, true], [false, true]]);
        assert_eq!([verdicts(&row(0.5), 2), verdicts(&row(0.6), 2)], [[true, true], [false, true]]);
        let zone = Zone { vertices: vec![VertexId(3)], edges: vec![[0, 1].map(VertexId)], ..Zone::default() };
        assert_eq!(verdicts(&Problem { zones: vec![zone], ..row(0.0) }, 1), [false, true]);
        assert_eq!(HeldWays::new(&row(2.1)).err().unwrap(), r#"robots "b" and "a" could meet at (4, 0)"#);
    }
}
