//! The sites and fleets on which no jam can last, and the proof of that.
//!
//! Take the links that every robot can drive, loaded or not and however it came to their start, and that pass no third
//! berth. The *core* is the largest set of berths that these join both ways. Let there be `n` robots, all in the core.
//!
//! A dash from the berth `w` through the berths `P` is *sure* if from each berth of `P`, at least `n - 1` berths outside
//! `P` can be reached without passing `w`. While one of the `n - 1` other robots is in `P`, those berths cannot all be
//! taken, so it can be pushed to one. Each push leaves one robot fewer in `P`. So a sure dash works wherever the others are.
//!
//! A site and a fleet are *in the class* if the sure dashes that a rescue tries lead from every berth of the core to every
//! other, and to every stop, and if no robot can leave the core and come back. Then, as long as robots make what is released and nothing is closed:
//!
//! - **There is no deadlock.** Links are released whole, so released moves end at berths, and they wait for nothing. From
//!   there, a rescue finds a way for any robot to its stop.
//! - **There is no starvation.** A robot that comes no nearer to its stop for long enough is rescued in its turn. A rescue's
//!   moves are firm: they go before all that are planned later, and are not taken back. So the robot makes its stop.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::rescue::run_ups;
use crate::budget::Budget;
use crate::fleet::cost_to_go::CLOSED;
use crate::fleet::traffic::site::{Network, Roads, Via, approaches, components};
use crate::model::{IdVec, Problem, StateId, VertexId};

pub struct JamClass {
    roads: Roads,
    /// For each berth of the core, those that a common link leads to.
    onward: IdVec<VertexId, SmallVec<[VertexId; 4]>>,
    /// It is in ascending order.
    pub core: Vec<VertexId>,
    /// The berths outside the core to which some route may take a robot from it.
    strays: Vec<VertexId>,
    /// The most robots that it judges.
    pub most_robots: usize,
    /// For each kind of robot, the ends of each dash and the most robots for which it is sure.
    dashes: Vec<Vec<([VertexId; 2], usize)>>,
}

impl JamClass {
    /// Judges fleets of up to `most_robots` that are like the site's agents.
    pub fn new(site: &Problem, most_robots: usize) -> Self {
        let bodies = site.agents.iter().map(|agent| &agent.body);
        let roads = Roads::new(site, bodies, &Budget::default()).expect("the budget has no limit");
        let mut onward = IdVec::filled(SmallVec::new(), roads.map.graph().id_bound());
        for berth in roads.map.vertices().filter(|&place| roads.berths.contains(place)) {
            onward[berth] = common_links(&roads, berth);
        }
        let links = onward.entries().flat_map(|(from, ends)| ends.iter().map(move |&to| [from, to]));
        let core =
            largest_component(roads.map.vertices().filter(|&place| roads.berths.contains(place)), links);
        for ends in onward.iter_mut() {
            ends.retain(|end| core.binary_search(end).is_ok());
        }
        let mut strays = Vec::new();
        for network in roads.networks.iter() {
            let states = core.iter().flat_map(|&berth| arrivals(network, berth));
            let links = states
                .flat_map(|state| network.from(state).filter(move |&link| network.is_no_trap(state, link)));
            strays.extend(links.map(|link| network.end(link)).filter(|end| core.binary_search(end).is_err()));
        }
        let mut class = Self { roads, onward, core, strays, most_robots, dashes: Vec::new() };
        if most_robots > 0 {
            class.dashes =
                class.roads.networks.iter().map(|network| class.dashes_between_berths(network)).collect();
        }
        class
    }

    /// Returns true if a robot may be left standing at a place, whether or not that is in the core.
    pub fn is_berth(&self, place: VertexId) -> bool {
        self.roads.berths.contains(place)
    }

    /// Gives the berths, and those of these stops, that so many robots are not sure to get to and away from.
    pub fn unsure_places(&self, robots: usize, stops: &[VertexId]) -> Vec<VertexId> {
        let mut unsure = self.strays.clone();
        for (network, dashes) in self.roads.networks.iter().zip(&self.dashes) {
            let sure = dashes.iter().filter(|&&(_, most)| most >= robots).map(|&(ends, _)| ends);
            let served = largest_component(self.core.iter().copied(), sure);
            let is_unsure = |&place: &VertexId| match self.roads.berths.contains(place) {
                true => served.binary_search(&place).is_err(),
                false => !self.has_sure_call(network, place, robots),
            };
            unsure.extend(self.core.iter().chain(stops).copied().filter(is_unsure));
        }
        unsure.sort_unstable();
        unsure.dedup();
        unsure
    }

    /// Gives the most robots, up to the number that it judges, for which the site with these stops is in the class.
    pub fn capacity(&self, stops: &[VertexId]) -> usize {
        let sizes = Vec::from_iter(1..=self.most_robots.min(self.core.len()));
        sizes.partition_point(|&robots| self.unsure_places(robots, stops).is_empty())
    }

    fn dashes_between_berths(&self, network: &Network) -> Vec<([VertexId; 2], usize)> {
        let mut dashes = Vec::new();
        for (from, to) in
            self.core.iter().flat_map(|&from| self.onward[from].iter().map(move |&to| (from, to)))
        {
            let most = self.most_robots_for(&[from], &[to]);
            dashes.push(([from, to], most));
            if most < self.most_robots.min(self.core.len() - 1) {
                let longer = self.common_run_ups(network, [from, to]);
                dashes.extend(longer.map(|berths| ([berths[0], to], self.most_robots_for(&berths, &[to]))));
            }
        }
        dashes
    }

    /// Returns true if some dash that is sure for so many robots calls at a stop which is no berth, however the robot
    /// stands at the berth before it.
    fn has_sure_call(&self, network: &Network, place: VertexId, robots: usize) -> bool {
        let is_core = |berth: &VertexId| self.core.binary_search(berth).is_ok();
        let is_sure_from = |from: VertexId, state: StateId| {
            let via = Via { place, loaded_after: None };
            let runs = network.finder().runs(from, network.stance(state), Some(via), |_| true);
            runs.iter().all(|run| is_core(&run.end()))
                && runs.iter().filter(|run| run.whole.admits_empty && run.whole.admits_loaded).any(|run| {
                    let needed = Vec::from_iter(run.shadows.iter().copied().chain([run.end()]));
                    let is_sure = |berths: Vec<VertexId>| self.most_robots_for(&berths, &needed) >= robots;
                    needed.iter().all(is_core)
                        && (is_sure(vec![from])
                            || self.common_run_ups(network, [from, run.end()]).any(is_sure))
                })
        };
        let mut before = approaches(&self.roads, place).into_iter().filter(is_core);
        before.any(|from| arrivals(network, from).all(|state| is_sure_from(from, state)))
    }

    fn common_run_ups(&self, network: &Network, ends: [VertexId; 2]) -> impl Iterator<Item = Vec<VertexId>> {
        let is_common =
            |berths: &Vec<VertexId>| berths.array_windows().all(|[from, to]| self.onward[*from].contains(to));
        run_ups(network, ends).into_iter().filter(is_common)
    }

    /// Gives the most robots for which a dash along `run_up`, and then through the `last` berths, is sure. The run-up's
    /// berths lead to the last ones, so they reach no less.
    fn most_robots_for(&self, run_up: &[VertexId], last: &[VertexId]) -> usize {
        let pinned = run_up[0];
        let needed =
            FxHashSet::from_iter(run_up[1..].iter().chain(last).copied().filter(|&berth| berth != pinned));
        let starts = last.iter().chain(run_up.last()).copied().filter(|&berth| berth != pinned);
        starts.map(|start| 1 + self.holes(start, pinned, &needed)).min().unwrap_or(usize::MAX)
    }

    /// Counts the berths that are not `needed`, and can be reached from `start` without passing `pinned`.
    fn holes(&self, start: VertexId, pinned: VertexId, needed: &FxHashSet<VertexId>) -> usize {
        let (mut seen, mut open) = (FxHashSet::from_iter([pinned, start]), VecDeque::from([start]));
        let (mut holes, mut exits) = (0, self.onward[pinned].len());
        while let Some(berth) = open.pop_front().filter(|_| holes < self.most_robots) {
            holes += usize::from(!needed.contains(&berth));
            exits -= usize::from(self.onward[pinned].contains(&berth));
            // All of the core can be reached from the pinned berth, and so from the berths that it leads to.
            if exits == 0 {
                return self.core.len() - 1 - needed.len();
            }
            open.extend(self.onward[berth].iter().filter(|&&next| seen.insert(next)));
        }
        holes
    }
}

/// Gives the states in which a link can leave a robot at a berth.
fn arrivals(network: &Network, berth: VertexId) -> impl Iterator<Item = StateId> {
    let is_reached =
        |state: &StateId| state.index() < network.sources.states() && !network.sources.of(*state).is_empty();
    network.states_at(berth).iter().copied().filter(is_reached)
}

/// Gives the berths to which any robot at this one can be pushed.
fn common_links(roads: &Roads, berth: VertexId) -> SmallVec<[VertexId; 4]> {
    let leads_to = |network: &Network, state: StateId, end: VertexId, loaded: bool| {
        network.from(state).any(|link| {
            let is_open = network.costs(loaded)[link.index()] != CLOSED && network.is_no_trap(state, link);
            is_open && network.end(link) == end && network.shadows(link).is_empty()
        })
    };
    let mut ends = roads.networks.first().map(|network| network.berths_after(berth)).unwrap_or_default();
    for network in roads.networks.iter() {
        ends.retain(|&mut end| {
            arrivals(network, berth)
                .all(|state| leads_to(network, state, end, false) && leads_to(network, state, end, true))
        });
    }
    ends
}

/// Gives the largest strongly connected set of these berths, which are in ascending order.
fn largest_component(
    berths: impl Iterator<Item = VertexId>,
    links: impl Iterator<Item = [VertexId; 2]>,
) -> Vec<VertexId> {
    let mut berths = Vec::from_iter(berths);
    let parts =
        components(berths.last().map_or(0, |last| last.index() + 1), links.map(|ends| ends.map(|end| end.0)));
    let largest = berths.iter().map(|berth| parts[berth.index()]).max_by_key(|part| part.size);
    berths.retain(|berth| Some(parts[berth.index()]) == largest);
    berths
}
