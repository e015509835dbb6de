//! Finds one robot's best route through the schedule of the others.
//!
//! This is A* over safe intervals (Phillips and Likhachev, ICRA 2011), where an interval is a *slot* between two visits
//! to a berth. But a robot may overstay its slot. That delays the next visitor, and the route pays for the delay. So a
//! robot in a queue can wait where it is, and one that is a little late for a gap still takes it.
//!
//! The search ends at the *horizon*, once the route has come some way nearer to the end of the robot's work. Beyond
//! that, times are too uncertain to be worth planning by.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::hop::Timing;
use super::schedule::{OPEN, RobotId, Schedule, Slotted, Visit};
use crate::fleet::cost_to_go::CLOSED;
use crate::fleet::traffic::site::{COST_UNITS, Guide, LinkId, Network, Roads};
use crate::model::{StateId, Stop, VertexId};

/// A search gives up after so many nodes. The rescue then takes over, if the robot is stuck.
const MOST_NODES: usize = 30_000;

/// The seconds that are left count this many times over. Traffic makes them more than the guides say.
const GREED: f32 = 1.2;

/// A second's delay to another robot costs this many of one's own, since it delays those behind that robot too.
const PRICE_OF_DELAY: f32 = 1.5;

/// A robot does not cut in before one that was to have the berth over this many seconds earlier.
const FURTHEST_CUT_IN: f32 = 4.0;

/// Leaving a berth is taken to need as long as coming to it, up to this many seconds, until the way on is known.
const SOONEST_LEAVING: f32 = 2.0;

/// To park at another robot's stop costs this many seconds.
const PARKING_AT_A_STOP: f32 = 3.0;

const NOBODY: RobotId = RobotId(u32::MAX);

/// The way to one stop.
pub struct Leg {
    pub stop: Stop,
    pub guide: Arc<Guide>,
}

pub struct Request<'r> {
    pub robot: RobotId,
    pub roads: &'r Roads,
    pub network: &'r Network,
    pub legs: &'r [Leg],
    /// Whether the robot has nothing to do after its legs, and so must get out of everyone's way.
    pub parks: bool,
    /// Says whether some robot is bound for a stop at a berth.
    pub is_wanted: &'r dyn Fn(VertexId) -> bool,
    /// The seconds of unhindered driving that the route is to cover.
    pub horizon: f32,
    /// A strict search passes before a robot only if that cannot close a cycle, and it may do so at any delay.
    pub is_strict: bool,
}

#[derive(Clone, Copy)]
struct Node {
    state: StateId,
    link: Option<LinkId>,
    parent: u32,
    /// The position among the berth's visits of the first that comes after this robot.
    slot: u32,
    /// How many of its legs it has done.
    leg: u8,
    calls: bool,
    loaded: bool,
    /// Whether the route ends here.
    is_final: bool,
    /// When the hop to here is claimed, and when the robot is ready to go straight on. Times count from now.
    claim: f32,
    end: f32,
    /// The latest time of any hop that the route waits for. A hop that is later still cannot be before this one.
    latest_awaited: f32,
    /// The robot's own seconds and the price of the delays to others.
    cost: f32,
    /// The unhindered seconds since its last stop, which limit how far a robot goes to park.
    driven: f32,
    /// The last robots that the route has delayed, each with the delay that has been paid for.
    paid: [(RobotId, f32); 2],
}

#[derive(Default)]
pub struct RouteSearch {
    nodes: Vec<Node>,
    open: BinaryHeap<Reverse<u64>>,
    /// The least cost so far for each state, slot and leg.
    least: FxHashMap<(StateId, u32), f32>,
    /// For each leg, the least seconds from its stop to the end of the last leg.
    after: Vec<f32>,
    /// The nodes so far: a measure of time that repeats exactly.
    pub work: u64,
}

/// What a search reads, and how it prices a route.
#[derive(Clone, Copy)]
struct Scene<'s> {
    schedule: &'s Schedule,
    request: &'s Request<'s>,
}

impl RouteSearch {
    /// The robot's route must end at its frontier. Gives the hops that follow from there.
    pub fn run(&mut self, schedule: &Schedule, request: &Request<'_>) -> Option<Vec<Slotted>> {
        let scene = Scene { schedule, request };
        let last = self.find(scene);
        self.work += self.nodes.len() as u64;
        let parents = std::iter::successors(Some(last?), |&index| {
            (index > 0).then(|| self.nodes[index].parent as usize)
        });
        let chain = Vec::from_iter(parents.map(|index| &self.nodes[index]));
        let mut hops = Vec::<Slotted>::with_capacity(chain.len());
        for &[node, before] in chain.array_windows().rev().filter(|[node, _]| !node.is_final) {
            let previous = hops.last().map_or(schedule.routes[request.robot].frontier(), |last| &last.hop);
            let stop = node.calls.then(|| &request.legs[usize::from(before.leg)].stop);
            let hop = previous.then(request.network, node.link, stop);
            let beside = hop
                .shadows
                .iter()
                .map(|&berth| scene.slot_beside(berth, before, node.claim + hop.timing.clear));
            let slots =
                (hop.to != hop.from).then_some(node.slot).into_iter().chain(beside.map(|slot| slot as u32));
            hops.push(Slotted { slots: slots.collect(), hop });
        }
        Some(hops)
    }

    fn find(&mut self, scene: Scene<'_>) -> Option<usize> {
        let Request { network, legs, horizon, .. } = *scene.request;
        self.nodes.clear();
        self.open.clear();
        self.least.clear();
        self.after = seconds_after(network, legs);
        let start = scene.start();
        let first_to_go = self.to_go(scene, &start)?;
        self.offer(scene, start);
        while let Some(Reverse(key)) = self.open.pop().filter(|_| self.nodes.len() < MOST_NODES) {
            let index = (u32::MAX - key as u32) as usize;
            let node = self.nodes[index];
            if node.is_final {
                return Some(index);
            }
            if node.cost > self.least[&node.key()] {
                continue;
            }
            let (berth, leg) = (network.berth(node.state), legs.get(usize::from(node.leg)));
            let has_come_far = match leg {
                Some(_) => first_to_go - self.to_go(scene, &node)? >= horizon,
                None => !scene.request.parks || node.driven >= horizon,
            };
            // A route that ended in a narrow place would let others plan to meet the robot there head-on.
            if has_come_far && !node.calls && !scene.request.roads.is_narrow(berth) {
                return Some(index);
            }
            if leg.is_none() && scene.is_last_visitor(&node) {
                let in_the_way = if (scene.request.is_wanted)(berth) { PARKING_AT_A_STOP } else { 0.0 };
                self.push(Node { parent: index as u32, is_final: true, ..node }, node.cost + in_the_way);
            }
            let mut offer = |child: Node| self.offer(scene, Node { parent: index as u32, ..child });
            if let Some(leg) = leg {
                if leg.guide.is_at(berth)
                    && leg.guide.seconds(network, node.state).is_some_and(|to_go| to_go == 0.0)
                {
                    scene.expand(&node, None, Some(&leg.stop), &mut offer);
                }
                for &link in leg.guide.calling_links(node.state) {
                    scene.expand(&node, Some(link), Some(&leg.stop), &mut offer);
                }
            }
            for link in
                network.from(node.state).filter(|&link| leg.is_some() || network.is_no_trap(node.state, link))
            {
                let stop = leg.filter(|leg| leg.guide.is_at(network.end(link))).map(|leg| &leg.stop);
                scene.expand(&node, Some(link), stop, &mut offer);
            }
        }
        None
    }

    /// Gives the least seconds of driving that are left. Work is left out, since every route has the same.
    #[inline]
    fn to_go(&self, scene: Scene<'_>, node: &Node) -> Option<f32> {
        let Some(leg) = scene.request.legs.get(usize::from(node.leg)) else { return Some(0.0) };
        Some(leg.guide.seconds(scene.request.network, node.state)? + self.after[usize::from(node.leg)])
    }

    #[inline]
    fn offer(&mut self, scene: Scene<'_>, node: Node) {
        let Some(to_go) = self.to_go(scene, &node) else { return };
        let least = self.least.entry(node.key()).or_insert(f32::INFINITY);
        if node.cost < *least {
            *least = node.cost;
            self.push(node, node.cost + GREED * to_go);
        }
    }

    /// Of nodes that are as good, the newest comes first.
    #[inline]
    fn push(&mut self, node: Node, estimate: f32) {
        self.open.push(Reverse(
            u64::from(estimate.to_bits()) << 32 | u64::from(u32::MAX - self.nodes.len() as u32),
        ));
        self.nodes.push(node);
    }
}

fn seconds_after(network: &Network, legs: &[Leg]) -> Vec<f32> {
    let mut after = vec![0.0; legs.len()];
    for (index, [leg, next]) in legs.array_windows().enumerate().rev() {
        let onward = next.guide.least_seconds(network, leg.guide.states_after(network));
        after[index] = after[index + 1] + onward.unwrap_or(0.0);
    }
    after
}

impl Node {
    #[inline]
    fn key(&self) -> (StateId, u32) {
        (self.state, self.slot << 8 | u32::from(self.leg))
    }

    #[inline]
    fn has_delayed(&self, robot: RobotId) -> bool {
        self.paid.iter().any(|&(delayed, _)| delayed == robot)
    }
}

impl Scene<'_> {
    fn start(self) -> Node {
        let frontier = self.schedule.routes[self.request.robot].frontier();
        let own = |visit: &Visit| (visit.robot, visit.exit) == (self.request.robot, OPEN);
        let slot = self.schedule.visits(frontier.to).iter().position(own).expect("its route ends there") + 1;
        Node {
            state: frontier.state,
            link: frontier.link,
            parent: 0,
            slot: slot as u32,
            leg: 0,
            calls: frontier.calls,
            loaded: frontier.loaded,
            is_final: false,
            claim: self.relative(frontier.claim),
            end: self.relative(frontier.end()),
            latest_awaited: f32::NEG_INFINITY,
            cost: 0.0,
            driven: 0.0,
            paid: [(NOBODY, 0.0); 2],
        }
    }

    #[inline]
    fn relative(self, time: f64) -> f32 {
        (time - self.schedule.now) as f32
    }

    /// Gives when a visitor is expected to claim its berth.
    #[inline]
    fn claim_of(self, visit: Visit) -> f32 {
        self.relative(self.schedule.hop((visit.robot, visit.enter)).claim)
    }

    /// Gives when a slot begins, and the time of the hop that it waits for.
    #[inline]
    fn opening(self, visits: &[Visit], slot: usize) -> [f32; 2] {
        let Some(&before) = visits[..slot].iter().rfind(|visit| visit.robot != self.request.robot) else {
            return [f32::NEG_INFINITY; 2];
        };
        [self.schedule.free_after(before), self.schedule.hop(self.schedule.exit_of(before)).claim]
            .map(|it| self.relative(it))
    }

    fn is_last_visitor(self, node: &Node) -> bool {
        node.slot as usize == self.schedule.visits(self.request.network.berth(node.state)).len()
    }

    /// Offers a child for each slot in which the robot could take a link, or do its work where it is.
    #[inline]
    fn expand(self, node: &Node, link: Option<LinkId>, stop: Option<&Stop>, offer: &mut impl FnMut(Node)) {
        let Request { network, is_strict, .. } = *self.request;
        let units = link.map_or(0, |link| network.costs(node.loaded)[link.index()]);
        if units == CLOSED {
            return;
        }
        // With the costs that the guide was built from, its estimates are exact.
        let guide = self.request.legs.get(usize::from(node.leg)).map(|leg| &leg.guide);
        let units = guide.zip(link).and_then(|(guide, link)| guide.cost(link)).unwrap_or(units);
        let is_at_rest = node.calls || node.link.is_none();
        let timing = Timing::of(network, link, is_at_rest, stop);
        let state = link.map_or(node.state, |link| network.links[link].to);
        let (from, to) = (network.berth(node.state), network.berth(state));
        let ready = (node.end + timing.halt).max(0.0);
        // A link's cost has a halt in it that a robot at rest is spared, and so is one that has had to wait anyway.
        let full_halt = link.map_or(0.0, |link| Timing::of(network, Some(link), false, None).halt);
        let spared = full_halt - (ready - node.end.max(0.0));
        let seconds = (f32::from(units) / COST_UNITS - spared).max(0.0);
        let moved = Node {
            state,
            link,
            leg: node.leg + u8::from(stop.is_some()),
            calls: stop.is_some(),
            loaded: stop.and_then(|stop| stop.loaded_after).unwrap_or(node.loaded),
            driven: if stop.is_some() { 0.0 } else { node.driven + seconds },
            ..*node
        };
        let (here, there) = (self.schedule.visits(from), self.schedule.visits(to));
        let [opened, _] = self.opening(here, node.slot as usize);
        let slots =
            if from == to { node.slot as usize..=node.slot as usize } else { self.slots(node, here, to) };
        for slot in slots {
            let [opens, awaited] =
                if from == to { [opened, f32::NEG_INFINITY] } else { self.opening(there, slot) };
            let mut child = Node { slot: slot as u32, claim: ready.max(opens), ..moved };
            child.latest_awaited = child.latest_awaited.max(awaited);
            let shadows = link.map_or(&[][..], |link| network.shadows(link));
            if !shadows.is_empty() && !self.pass_beside(shadows, node, &mut child, timing.clear) {
                continue;
            }
            child.end = child.claim + timing.run;
            child.cost += seconds + (child.claim - ready);
            // The least that it can overstay the new slot is paid for at once, so that the search sees it early.
            if let Some(&next) = there.get(slot) {
                let leaves = child.end + timing.clear.min(SOONEST_LEAVING);
                let is_follower = || {
                    node.has_delayed(next.robot)
                        || here[node.slot as usize..].iter().any(|it| it.robot == next.robot)
                };
                let cuts_in_far =
                    !is_strict && child.claim - self.claim_of(next) > FURTHEST_CUT_IN && !is_follower();
                if cuts_in_far || !self.overstay(&mut child, next, opens, leaves) {
                    continue;
                }
            }
            let leaves = child.claim + timing.clear;
            if from == to
                || here
                    .get(node.slot as usize)
                    .is_none_or(|&next| self.overstay(&mut child, next, opened, leaves))
            {
                offer(child);
            }
        }
    }

    /// Gives the slots at the next berth in which the robot neither meets another head-on, nor passes one.
    #[inline]
    fn slots(self, node: &Node, here: &[Visit], to: VertexId) -> std::ops::RangeInclusive<usize> {
        let (before, after) = here.split_at(node.slot as usize);
        let there = self.schedule.visits(to);
        let (mut first, mut last) = (self.schedule.first_free_slot(to), there.len());
        for (slot, visit) in there.iter().enumerate().filter(|(_, visit)| visit.robot != self.request.robot) {
            if before.iter().any(|earlier| earlier.robot == visit.robot && visit.enter <= earlier.exit) {
                first = first.max(slot + 1);
            }
            if after.iter().any(|later| later.robot == visit.robot && visit.exit >= later.enter) {
                last = last.min(slot);
            }
        }
        first..=last
    }

    /// Pays for holding a berth until `leaves`, from a slot that `opens`. Returns false if that may not be.
    #[inline]
    fn overstay(self, node: &mut Node, next: Visit, opens: f32, leaves: f32) -> bool {
        let (route, own) = (&self.schedule.routes[next.robot], &self.schedule.routes[self.request.robot]);
        let hop = route.hop(next.enter);
        if self.request.is_strict && self.relative(hop.claim) <= node.latest_awaited {
            return false;
        }
        let delay = leaves - self.relative(hop.ready).max(opens);
        if delay > 0.0 {
            if node.paid[0].0 != next.robot {
                node.paid.swap(0, 1);
            }
            let paid = if node.paid[0].0 == next.robot { node.paid[0].1 } else { 0.0 };
            node.cost += (delay - paid).max(0.0) * PRICE_OF_DELAY * route.weight / own.weight;
            node.paid[0] = (next.robot, delay.max(paid));
        }
        true
    }

    /// Has a hop wait for the berths beside its link. Returns false if it cannot have them.
    fn pass_beside(self, shadows: &[VertexId], from: &Node, child: &mut Node, clear: f32) -> bool {
        let mut slots = SmallVec::<[usize; 4]>::new();
        loop {
            let found = SmallVec::from_iter(
                shadows.iter().map(|&berth| self.slot_beside(berth, from, child.claim + clear)),
            );
            if std::mem::replace(&mut slots, found) == slots {
                break;
            }
            for (&berth, &slot) in shadows.iter().zip(&slots) {
                let [opens, awaited] = self.opening(self.schedule.visits(berth), slot);
                (child.claim, child.latest_awaited) =
                    (child.claim.max(opens), child.latest_awaited.max(awaited));
            }
        }
        shadows.iter().zip(slots).all(|(&berth, slot)| {
            let (visits, leaves) = (self.schedule.visits(berth), child.claim + clear);
            visits
                .get(slot)
                .is_none_or(|&next| self.overstay(child, next, self.opening(visits, slot)[0], leaves))
        })
    }

    /// Gives the slot at a berth beside a link: the first that lasts until `leaves`, or is before a robot that follows.
    fn slot_beside(self, berth: VertexId, from: &Node, leaves: f32) -> usize {
        let here = self.schedule.visits(self.request.network.berth(from.state));
        let follows = |visit: &Visit| {
            here[from.slot as usize..]
                .iter()
                .any(|later| later.robot == visit.robot && visit.exit >= later.enter)
        };
        let (visits, first) = (self.schedule.visits(berth), self.schedule.first_free_slot(berth));
        first
            + visits[first..]
                .iter()
                .take_while(|visit| self.claim_of(**visit) < leaves && !follows(visit))
                .count()
    }
}
