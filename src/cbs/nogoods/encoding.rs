//! The agents' MDDs as clauses, grown by one step of delay at a time.
//!
//! A *node* says that an agent is at a vertex at a step. Its *slack* is the least delay of a path through it. With an
//! *allowance* of `k`, an agent has the nodes of slack up to `k`. `late(k)` says that it is delayed by more than `k`.
//! Every clause holds in every plan, whatever its delays, so all that is learned stays true as the MDDs grow:
//!
//! - An agent is at its start at step 0, and no two agents are at one vertex at one step.
//! - A node has one of its predecessors. They all exist, since slack never falls along a path.
//! - A node has one of its successors, or else `late(allowance)` if it lacks some. So has each step a node.
//! - A node of slack `k` other than the goal means `late(k - 1)`. Not to be at the goal at `shortest + k` means `late(k)`.
//! - A node at another agent's goal, at that one's `shortest + k`, means that one's `late(k)`.
//!
//! There are too many swaps to list. `routes` rules each out when it meets it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sat::{Formula, GroupId, Literal, Variable};
use crate::budget::{Limit, Meter};
use crate::model::{AgentId, IdVec, Step, VertexId};
use crate::search::{Fleet, Task, TimedState};

/// What making a node takes, in the formula's units of work.
pub const WORK_PER_NODE: u64 = 30;

/// With more, propagation is too slow to pay, and freeing the memory could make a call late.
pub const MOST_VARIABLES: usize = 200_000;

#[derive(Clone, Default)]
pub struct MddNode {
    pub vertex: VertexId,
    pub step: Step,
    pub predecessors: SmallVec<[Variable; 5]>,
    /// The `late` that it implies.
    pub needs: Option<Literal>,
}

#[derive(Default)]
pub struct GrowingMdd {
    /// By delay.
    pub late: Vec<Literal>,
    /// By delay, up to its allowance: the node at its goal. Empty until it is first grown.
    pub arrivals: Vec<Variable>,
    nodes: FxHashMap<(VertexId, Step), Variable>,
    /// By step.
    levels: Vec<Vec<Literal>>,
    /// The nodes that lack a successor.
    border: Vec<Variable>,
}

pub struct Encoding<'a> {
    pub fleet: Fleet<'a>,
    pub formula: Formula,
    pub mdds: IdVec<AgentId, GrowingMdd>,
    /// Other variables have a blank one, or lie past the end.
    pub nodes: IdVec<Variable, MddNode>,
    occupants: FxHashMap<(VertexId, Step), GroupId>,
    /// The agent that parks at a vertex.
    owners: FxHashMap<VertexId, AgentId>,
}

impl<'a> Encoding<'a> {
    pub fn new(fleet: Fleet<'a>) -> Self {
        let goal = |(agent, task): (_, &Task)| Some((task.plain()?.place[0], agent));
        Self {
            fleet,
            formula: Formula::default(),
            mdds: fleet.tasks.iter().map(|_| GrowingMdd::default()).collect(),
            nodes: IdVec::default(),
            occupants: FxHashMap::default(),
            owners: fleet.tasks.entries().filter_map(goal).collect(),
        }
    }

    /// Gives an agent its shortest paths, or else one more step of allowance. Returns its `late(allowance)`.
    /// After a limit, the encoding is of no more use.
    pub fn grow(&mut self, agent: AgentId, meter: &Meter<'_>) -> Result<Literal, Limit> {
        let (task, allowance) = (&self.fleet.tasks[agent], self.mdds[agent].arrivals.len());
        let (end, escape) = (task.shortest + allowance as u32, self.late(agent, allowance));
        self.mdds[agent].levels.resize(end.index() + 1, Vec::new());
        let mut open = std::mem::take(&mut self.mdds[agent].border);
        if allowance == 0 {
            open.push(self.add_node(agent, task.start(), allowance));
            self.formula.add(&[open[0].is(true)]);
        }
        let (known, mut next, mut clause) = (open.len(), 0, Vec::new());
        while let Some(&node) = open.get(next) {
            meter.spend(WORK_PER_NODE as usize)?;
            (self.formula.variables() < MOST_VARIABLES).then_some(()).ok_or(Limit::Memory)?;
            next += 1;
            let from =
                TimedState { step: self.nodes[node].step, vertex: self.nodes[node].vertex, ..task.start() };
            let mut lacks_some = false;
            clause.clear();
            clause.push(node.is(false));
            for to in task.moves(from).map(|vertex| task.next(from, vertex)) {
                let Some(arrival) = task.remaining(to).map(|steps| to.step + steps) else { continue };
                if arrival > end {
                    lacks_some = true;
                    continue;
                }
                let successor =
                    self.mdds[agent].nodes.get(&(to.vertex, to.step)).copied().unwrap_or_else(|| {
                        open.push(self.add_node(agent, to, allowance));
                        open[open.len() - 1]
                    });
                self.nodes[successor].predecessors.extend((arrival == end).then_some(node));
                clause.push(successor.is(true));
            }
            self.mdds[agent].border.extend(lacks_some.then_some(node));
            clause.extend(lacks_some.then_some(escape));
            if from.step < end {
                self.formula.add(&clause);
            }
        }
        for &node in &open[known..] {
            meter.spend(WORK_PER_NODE as usize)?;
            clause.clear();
            clause.push(node.is(false));
            clause.extend(self.nodes[node].predecessors.iter().map(|before| before.is(true)));
            self.formula.add(&clause);
        }
        for level in self.mdds[agent].levels.iter().take(end.index()).skip(1) {
            meter.spend(level.len())?;
            clause.clear();
            clause.extend([escape].iter().chain(level.iter().rev()));
            self.formula.add(&clause);
        }
        Ok(escape)
    }

    fn late(&mut self, agent: AgentId, delay: usize) -> Literal {
        let late = &mut self.mdds[agent].late;
        while late.len() <= delay {
            let later = self.formula.variable(None).is(true);
            late.last().inspect(|&&before| self.formula.add(&[!later, before]));
            late.push(later);
        }
        late[delay]
    }

    fn add_node(
        &mut self,
        agent: AgentId,
        TimedState { vertex, step, .. }: TimedState,
        slack: usize,
    ) -> Variable {
        let occupants = *self.occupants.entry((vertex, step)).or_insert_with(|| self.formula.group());
        let node = self.formula.variable(Some(occupants));
        self.formula.work += WORK_PER_NODE;
        let (mdd, owner) = (&mut self.mdds[agent], self.owners.get(&vertex).copied());
        mdd.nodes.insert((vertex, step), node);
        mdd.levels[step.index()].push(node.is(true));
        let is_arrival = self.fleet.tasks[agent].parks_at() == Some(vertex);
        let needs = slack.checked_sub(1).filter(|_| !is_arrival).map(|less| mdd.late[less]);
        self.nodes.resize(node.index(), MddNode::default());
        self.nodes.push(MddNode { vertex, step, predecessors: SmallVec::new(), needs });

        needs.inspect(|&late| self.formula.add_one_way(node.is(true), late));
        if is_arrival {
            mdd.arrivals.push(node);
            self.formula.add(&[node.is(true), mdd.late[slack]]);
        } else if let Some(owner) = owner
            && let Some(delay) = step.index().checked_sub(self.fleet.tasks[owner].shortest.index())
        {
            let late = self.late(owner, delay);
            self.formula.add(&[node.is(false), late]);
        }
        node
    }
}
