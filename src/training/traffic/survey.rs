//! Where the robots of recent shifts drove and stood, and the lane costs that follow from that.
//!
//! A site has far more lanes than a few hundred shifts could tune one by one. But each shift shows the traffic on all of
//! them. So a lane's cost is a sum of what is seen there, and only the weights of that sum are tuned.

use crate::guidance::{STEP, listed_moves};
use crate::model::{IdVec, Map, Path, VertexId};
use crate::parameters::parameters;

/// The survey covers about so many of the latest shifts.
const MEMORY: f64 = 24.0;

parameters! {
    /// In steps, what a move costs more.
    LaneWeights {
        /// If all the traffic on its edge comes the other way.
        against = 1.5, in [0.03, 30.0];
        /// For each robot that does so in a step.
        oncoming = 0.2, in [0.02, 100.0];
        /// For the square of the share of the time that a robot is at its end.
        occupancy = 0.2, in [0.02, 100.0];
        /// For each step that a robot stays at its end, in the mean.
        stay = 0.05, in [0.005, 10.0];
    }
}

#[derive(Clone)]
pub struct TrafficSurvey<'a> {
    map: &'a Map,
    /// For each step of a shift: the moves along each edge, and the robots that stay at each vertex.
    flows: Vec<f64>,
    stays: IdVec<VertexId, f64>,
    shifts: f64,
}

impl<'a> TrafficSurvey<'a> {
    pub fn new(map: &'a Map) -> Self {
        let graph = map.graph();
        Self {
            map,
            flows: vec![0.0; graph.edge_count()],
            stays: IdVec::filled(0.0, graph.id_bound()),
            shifts: 0.0,
        }
    }

    /// Averages in the paths of a shift.
    pub fn add(&mut self, paths: &[Path]) {
        self.shifts = MEMORY.min(self.shifts + 1.0);
        self.flows.iter_mut().chain(self.stays.iter_mut()).for_each(|rate| *rate *= 1.0 - 1.0 / self.shifts);
        for path in paths {
            for &[from, to] in path.array_windows() {
                let rate = self
                    .map
                    .graph()
                    .edge_index(from, to)
                    .map_or(&mut self.stays[to], |edge| &mut self.flows[edge]);
                *rate += 1.0 / self.shifts / (path.len() - 1) as f64;
            }
        }
    }

    /// For each of the map's listed moves.
    pub fn lane_costs(&self, weights: &LaneWeights) -> Vec<u8> {
        let graph = self.map.graph();
        let flow = |from, to| graph.edge_index(from, to).map_or(0.0, |edge| self.flows[edge]);
        // An edge that hardly anyone uses has no direction, and a few visits say little of a place.
        let trickle = 0.1 * self.flows.iter().sum::<f64>() / self.flows.len() as f64 + f64::MIN_POSITIVE;
        let cost = |[from, to]: [VertexId; 2]| {
            let (own, oncoming, stays) = (flow(from, to), flow(to, from), self.stays[to]);
            let visits: f64 = graph.predecessors(to).iter().map(|&before| flow(before, to)).sum();
            let steps = weights.against * (oncoming - own).max(0.0) / (own + oncoming + trickle)
                + weights.oncoming * oncoming
                + weights.occupancy * (visits + stays).powi(2)
                + weights.stay * stays / (visits + trickle);
            (steps * f64::from(STEP)).round() as u8
        };
        listed_moves(self.map).map(cost).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Grid;

    #[test]
    fn wrong_ways_and_places_where_robots_stand_cost_more() {
        let map = Map::from_grid(Grid::new(3, 1, |_| true));
        let (mut survey, [a, b, c]) = (TrafficSurvey::new(&map), [0, 1, 2].map(VertexId));
        let only = |against, stay| LaneWeights { against, oncoming: 0.0, occupancy: 0.0, stay };
        assert_eq!(survey.lane_costs(&LaneWeights::default()), [0; 4]);
        survey.add(&[vec![a, b, b, b, c]]);
        // The moves are a to b, b to a, b to c, and c to b.
        assert_eq!(survey.lane_costs(&only(1.0, 0.0)), [0, 8, 0, 8]);
        assert_eq!(survey.lane_costs(&only(0.0, 1.0)), [15, 0, 0, 15]);
    }
}
