//! Keeps the costs of lanes up to date with the routes that the fleet's tasks lead to.

use fastrand::Rng;

use super::floor::Floor;
use crate::budget::Budget;
use crate::model::AgentId;

/// The costs are worked out again after this many steps.
const PERIOD: f64 = 10.0;

/// The rounds of traffic assignment before the first plan.
const FIRST_ROUNDS: u32 = 60;

const STOPS_PER_ROUND: usize = 16;
/// Each stop of a round gets routes from the places of this many robots.
const ROUTES_PER_STOP: usize = 8;

pub struct LanePricing {
    /// The clock at the last round.
    clock: f64,
    rounds: u32,
    rng: Rng,
}

impl LanePricing {
    pub fn new(seed: u64) -> Self {
        Self { clock: 0.0, rounds: 0, rng: Rng::with_seed(seed) }
    }

    /// Runs a round if one is due. A new fleet gets many rounds at once, as time allows.
    pub fn update(&mut self, floor: &mut Floor<'_>, budget: &Budget) {
        let busy = Vec::from_iter(floor.fleet.robots.ids().filter(|&id| floor.is_busy(id)));
        let is_new = self.rounds == 0;
        let rounds = if is_new { FIRST_ROUNDS } else { u32::from(floor.clock >= self.clock + PERIOD) };
        for _ in (0..rounds).take_while(|_| !busy.is_empty() && budget.poll().is_ok()) {
            self.round(floor, &busy, is_new, budget);
        }
    }

    /// Adds some sampled routes to the traffic, and prices the lanes again.
    /// With `is_new`, each route is found under the latest costs, and its table is not kept.
    fn round(&mut self, floor: &mut Floor<'_>, busy: &[AgentId], is_new: bool, budget: &Budget) {
        let mut moves = Vec::new();
        for _ in 0..STOPS_PER_ROUND {
            let id = busy[self.rng.usize(..busy.len())];
            let (kind, loaded) = (floor.poses[id].kind, floor.fleet.robots[id].loaded);
            let key = floor.guide_key(kind, loaded, &floor.fleet.stops(id)[0].place);
            let Some(guide) = floor.guides.get(&key, floor.roads, budget) else { break };
            for _ in 0..ROUTES_PER_STOP {
                // Robots set out from stops, and only new ones from where they are.
                let other = busy[self.rng.usize(..busy.len())];
                let at = if is_new && self.rng.bool() {
                    floor.fleet.robots[other].end()
                } else {
                    floor.fleet.stops(other)[0].place[0]
                };
                let start = self.rng.choice(floor.graph(id).states_at(at));
                moves.extend(start.into_iter().flat_map(|&start| floor.graph(id).route(&guide, start)));
            }
        }
        floor.roads.traffic.add(&floor.fleet.site.map, &moves);
        floor.roads.price(floor.fleet.robots.len());
        if is_new {
            floor.guides.clear();
        }
        (self.clock, self.rounds) = (floor.clock, self.rounds.saturating_add(1));
    }
}
