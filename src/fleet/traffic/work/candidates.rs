//! Finds the pairs of a robot and a task that are worth weighing: for each robot its nearest tasks, or the other way round.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::fleet::cost_to_go::CLOSED;
use crate::fleet::traffic::floor::Floor;
use crate::fleet::traffic::plan::RobotId;
use crate::fleet::traffic::site::{COST_UNITS, KindId, Way, approaches};
use crate::model::{StateId, Stop, VertexId};

/// Each robot is paired with up to this many tasks, or each task with this many robots.
const CANDIDATES: usize = 16;

/// A robot looks at this many more states for further candidates, once no task further off can be its best.
const EXTRA_STATES: usize = 3000;

/// A robot gets its next task once it is within this many seconds of finishing its last.
const LOOK_AHEAD: f32 = 36.0;

/// A task that no robot has begun.
pub struct Offer<'t> {
    pub stops: &'t [Stop],
    /// The seconds of travel that its age and its weight make up for.
    pub urgency: f32,
    pub takers: Takers,
    /// The robot that has it for now.
    pub holder: Option<RobotId>,
}

/// Where and when a robot is free for a task.
#[derive(Clone, Copy)]
pub struct Outlook {
    pub robot: RobotId,
    pub kind: KindId,
    pub state: StateId,
    pub loaded: bool,
    pub seconds: f32,
    /// How many stops of its agenda come before that.
    pub busy_stops: usize,
}

/// A robot and a task, by their indices.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub robot: usize,
    pub offer: usize,
    /// The seconds from now until the robot would be at the first stop.
    pub arrival: f32,
}

/// For empty robots and for loaded ones, a bit for each kind that may take a task and is not known to have no way.
#[derive(Clone, Copy, Default)]
pub struct Takers([u64; 2]);

impl Takers {
    pub fn add(&mut self, kind: KindId) {
        self.0 = self.0.map(|kinds| kinds | 1 << kind.0);
    }

    pub fn remove(&mut self, kind: KindId, loaded: bool) {
        self.0[usize::from(loaded)] &= !(1 << kind.0);
    }

    pub fn has(self, kind: KindId, loaded: bool) -> bool {
        self.0[usize::from(loaded)] >> kind.0 & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == [0; 2]
    }
}

impl Outlook {
    /// Gives `None` unless the robot will soon have made the first `busy_stops` of its agenda.
    pub fn of(floor: &Floor, robot: RobotId, busy_stops: usize) -> Option<Self> {
        let route = &floor.schedule.routes[robot];
        let hop = match busy_stops.saturating_sub(floor.robot(robot).unsent_calls()) {
            0 => route.frontier(),
            calls => route.hops_from(route.released).filter(|hop| hop.calls).nth(calls - 1)?,
        };
        let (kind, seconds) = (floor.robot(robot).kind(), (hop.end() - floor.now()).max(0.0) as f32);
        let is_able = !floor.is_obstacle(robot) && (busy_stops == 0 || seconds < LOOK_AHEAD);
        is_able.then_some(Self { robot, kind, state: hop.state, loaded: hop.loaded, seconds, busy_stops })
    }
}

/// The robots or the tasks that the budget has no time for get none.
pub fn candidates(
    floor: &mut Floor,
    free: &[Outlook],
    offers: &[Offer<'_>],
    budget: &Budget,
) -> Vec<Candidate> {
    match offers.len() < free.len() {
        true => nearest_robots(floor, free, offers, budget),
        false => nearest_tasks(floor, free, offers, budget),
    }
}

/// With robots to spare, each task's guide says how far each robot is.
fn nearest_robots(
    floor: &mut Floor,
    free: &[Outlook],
    offers: &[Offer<'_>],
    budget: &Budget,
) -> Vec<Candidate> {
    let mut found = Vec::new();
    for (offer, task) in offers.iter().enumerate() {
        let (mut guides, mut own) = (FxHashMap::default(), Vec::new());
        for (robot, outlook) in
            free.iter().enumerate().filter(|(_, outlook)| task.takers.has(outlook.kind, outlook.loaded))
        {
            let way = Way { kind: outlook.kind, loaded: outlook.loaded, stop: &task.stops[0] };
            let guide = guides.entry((way.kind, way.loaded));
            let Ok(guide) = guide.or_insert_with(|| floor.guides.sound(&mut floor.roads, way, budget)) else {
                continue;
            };
            let travel = guide.seconds(&floor.roads.networks[way.kind], outlook.state);
            own.extend(travel.map(|travel| Candidate { robot, offer, arrival: outlook.seconds + travel }));
        }
        own.sort_by(|a, b| a.arrival.total_cmp(&b.arrival));
        found.extend(own.into_iter().take(CANDIDATES));
    }
    found
}

/// With tasks to spare, Dijkstra's algorithm runs from each robot until no task further off can be its best.
fn nearest_tasks(
    floor: &mut Floor,
    free: &[Outlook],
    offers: &[Offer<'_>],
    budget: &Budget,
) -> Vec<Candidate> {
    let mut starting = FxHashMap::<VertexId, Vec<usize>>::default();
    for (index, offer) in offers.iter().enumerate() {
        for berth in offer.stops[0].place.iter().flat_map(|&place| approaches(&floor.roads, place)) {
            starting.entry(berth).or_default().push(index);
        }
    }
    let most_urgent = offers.iter().map(|offer| offer.urgency).fold(0.0, f32::max);
    let (mut found, mut least_costs) = (Vec::new(), FxHashMap::default());
    // The first robot is served however little time there is, so that all are in the end.
    for (robot, outlook) in
        free.iter().enumerate().take_while(|&(robot, _)| robot == 0 || budget.poll().is_ok())
    {
        let network = &floor.roads.networks[outlook.kind];
        let mut open = BinaryHeap::from([Reverse((0, outlook.state))]);
        // The robot's candidates, each with its travel less its urgency, and the best first.
        let (mut own, mut extra_states) = (Vec::<(f32, Candidate)>::new(), 0);
        least_costs.clear();
        while let Some(Reverse((cost, state))) = open.pop() {
            let travel = cost as f32 / COST_UNITS;
            if own.first().is_some_and(|&(best, _)| travel - most_urgent >= best) {
                extra_states += 1;
                if own.len() == CANDIDATES.min(offers.len()) || extra_states > EXTRA_STATES {
                    break;
                }
            }
            if least_costs.get(&state).is_some_and(|&least| least < cost) {
                continue;
            }
            for &offer in starting.get(&network.berth(state)).into_iter().flatten() {
                if offers[offer].takers.has(outlook.kind, outlook.loaded)
                    && own.iter().all(|(_, known)| known.offer != offer)
                {
                    let (score, arrival) = (travel - offers[offer].urgency, outlook.seconds + travel);
                    let rank = own.partition_point(|&(other, _)| other <= score);
                    own.insert(rank, (score, Candidate { robot, offer, arrival }));
                    own.truncate(CANDIDATES);
                }
            }
            for link in network.from(state) {
                let (step, to) = (network.costs(outlook.loaded)[link.index()], network.links[link].to);
                let least = least_costs.entry(to).or_insert(u32::MAX);
                if step != CLOSED && cost + u32::from(step) < *least {
                    *least = cost + u32::from(step);
                    open.push(Reverse((*least, to)));
                }
            }
        }
        found.extend(own.into_iter().map(|(_, candidate)| candidate));
    }
    found
}
