//! One robot's path of least regret through the window, which may displace a few others at a price.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use fastrand::Rng;

use super::mover::LegProgress;
use super::plan::Window;
use crate::fleet::lockstep::site::Transition;
use crate::model::{Action, AgentId, IdVec, StateId};

/// A search gives up when it has this many nodes.
const MOST_NODES: usize = 3000;
const SEEN_SLOTS: usize = 8192;

const NOBODY: AgentId = AgentId(u32::MAX);

pub struct SearchTerms<'t> {
    /// What the path's weighted regret may be, beyond that of the robots that it displaces.
    pub allowance: f32,
    /// The regret that displacing a robot is taken to cause it.
    pub price: f32,
    /// How many robots the path may displace: 0, 1 or 2.
    pub most_displaced: u8,
    /// Each robot cannot be displaced up to this step.
    pub safe_until: &'t IdVec<AgentId, u8>,
}

#[derive(Clone, Copy)]
struct WindowNode {
    state: StateId,
    progress: LegProgress,
    regret: u32,
    /// The prices of the displaced robots, in units of this robot's own regret.
    prices: u32,
    /// The allowance, and the weighted regrets that the displaced robots had.
    credit: f32,
    displaced: [AgentId; 2],
    /// The first step at which each displaced robot is in the way.
    meetings: [u8; 2],
    parent: u16,
    step: u8,
}

pub struct WindowSearch {
    nodes: Vec<WindowNode>,
    open: BinaryHeap<Reverse<u64>>,
    /// Hashes of the nodes that have been expanded. A clash only costs time.
    seen: Vec<u64>,
    searches: u64,
    /// The nodes so far: a measure of time that repeats exactly.
    pub work: u64,
}

impl WindowSearch {
    pub fn new() -> Self {
        Self { nodes: Vec::new(), open: BinaryHeap::new(), seen: vec![0; SEEN_SLOTS], searches: 0, work: 0 }
    }

    /// Writes the best path of a robot whose marks are lifted. Gives its regret, and each robot that it displaces with
    /// the step at which they meet.
    pub fn run(
        &mut self,
        window: &Window,
        robot: AgentId,
        terms: &SearchTerms<'_>,
        path: &mut [StateId],
        rng: &mut Rng,
    ) -> Option<(u32, impl Iterator<Item = (AgentId, u8)> + use<>)> {
        let found = self.find(window, robot, terms, rng);
        self.work += self.nodes.len() as u64 + 8;
        let last = self.nodes[found?];
        let mut node = last;
        while node.step > 0 {
            path[usize::from(node.step)] = node.state;
            node = self.nodes[usize::from(node.parent)];
        }
        path[0] = node.state;
        Some((
            last.regret,
            last.displaced.into_iter().zip(last.meetings).filter(|&(other, _)| other != NOBODY),
        ))
    }

    fn find(
        &mut self,
        window: &Window,
        robot: AgentId,
        terms: &SearchTerms<'_>,
        rng: &mut Rng,
    ) -> Option<usize> {
        let (mover, graph) = (&window.movers[robot], &*window.movers[robot].graph);
        let price_per_weight = terms.price / mover.weight;
        self.searches += 1;
        self.nodes.clear();
        self.open.clear();
        self.nodes.push(WindowNode {
            state: mover.path[0],
            progress: mover.progress(),
            regret: 0,
            prices: 0,
            credit: terms.allowance,
            displaced: [NOBODY; 2],
            meetings: [0; 2],
            parent: 0,
            step: 0,
        });
        // The best child usually comes next, and so stays out of the heap.
        let mut best = 0;
        loop {
            let key = match self.open.peek_mut() {
                Some(mut top) if top.0 < best && best != u64::MAX => std::mem::replace(&mut top.0, best),
                Some(top) if best == u64::MAX => PeekMut::pop(top).0,
                _ => Some(best).filter(|&best| best != u64::MAX)?,
            };
            best = u64::MAX;
            let index = usize::from(key as u16);
            let node = self.nodes[index];
            let step = usize::from(node.step) + 1;
            if step > window.steps {
                return Some(index);
            }
            if self.nodes.len() > MOST_NODES {
                return None;
            }
            if !self.is_new(&node) {
                continue;
            }
            let (from, mut draws) = (graph.vertex(node.state), rng.u64(..));
            let mut offer = |transition: Option<usize>, to: Transition| {
                let is_move = to.vertex != from;
                let (regret, progress) =
                    mover.step(node.state, node.progress, (transition, to), is_move, &window.scale)?;
                (graph.may_wait(to.vertex) || (is_move && step < window.steps)).then_some(())?;
                let regret = node.regret + regret * window.scale.discounts[step];
                let mut child = WindowNode {
                    state: to.state,
                    progress,
                    regret,
                    parent: index as u16,
                    step: step as u8,
                    ..node
                };
                let mut is_blocked = false;
                window.occupancy.rivals(robot, Action { from, to: to.vertex }, step, |other, is_firm| {
                    is_blocked |= is_firm;
                    if !is_blocked && !child.displaced.contains(&other) {
                        let count = usize::from(child.displaced[0] != NOBODY)
                            + usize::from(child.displaced[1] != NOBODY);
                        is_blocked = count >= usize::from(terms.most_displaced)
                            || child.step <= terms.safe_until[other];
                        if !is_blocked {
                            let displaced = &window.movers[other];
                            (child.displaced[count], child.meetings[count]) = (other, child.step);
                            child.prices += (price_per_weight * displaced.weight).min(1e8) as u32;
                            child.credit += displaced.weight * displaced.regret as f32;
                        }
                    }
                });
                (!is_blocked && regret as f32 * mover.weight <= child.credit).then_some(())?;
                // Of equals, the deepest comes first, and then any.
                draws = draws.rotate_left(8);
                let order =
                    u64::from(u8::MAX - child.step) << 24 | (draws & 0xff) << 16 | self.nodes.len() as u64;
                let key = u64::from(regret + child.prices) << 32 | order;
                self.nodes.push(child);
                if key.max(best) != u64::MAX {
                    self.open.push(Reverse(key.max(best)));
                }
                best = best.min(key);
                Some(())
            };
            offer(None, Transition { state: node.state, vertex: from });
            graph
                .from(node.state)
                .take(MOST_NODES)
                .for_each(|(transition, to)| _ = offer(Some(transition), to));
        }
    }

    fn is_new(&mut self, node: &WindowNode) -> bool {
        const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
        let LegProgress { leg, dwelt } = node.progress;
        let displaces = u64::from(node.displaced[0] != NOBODY);
        let key = u64::from(node.state.0) << 32
            | u64::from(dwelt) << 16
            | u64::from(leg) << 9
            | displaces << 8
            | u64::from(node.step);
        let hash = key.wrapping_mul(SCATTER);
        let stamp = hash.wrapping_add(self.searches);
        std::mem::replace(&mut self.seen[(hash >> 40) as usize % SEEN_SLOTS], stamp) != stamp
    }
}
