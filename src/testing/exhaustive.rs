//! A* over the joint states of all agents, by the referee's rules. It shares no code with the solvers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet, VecDeque};

use super::referee::{AgentState, Referee, Stride};
use crate::model::{Agent, Cost, Problem};

/// The least weighted sum of costs, or `None` if there is no plan.
pub fn optimum(problem: &Problem) -> Option<Cost> {
    let referee = Referee::new(problem);
    let fleet: Vec<_> =
        problem.agents.iter().map(|agent| Solo::new(&referee, agent)).collect::<Option<_>>()?;
    let starts = Vec::from_iter(problem.agents.iter().map(|agent| [Some(agent.start); 2]));
    if !(0..fleet.len()).all(|a| (0..a).all(|b| referee.are_apart([a, b], [starts[a], starts[b]]))) {
        return None;
    }
    let total = |joint: &[usize], part: fn(&Solo, usize) -> u32| -> u32 {
        fleet.iter().zip(joint).map(|(solo, &state)| solo.weight * part(solo, state)).sum()
    };
    let start = vec![0; fleet.len()];
    let mut best = HashMap::from([(start.clone(), 0)]);
    let mut open = BinaryHeap::from([(Reverse(0), 0, start)]);
    while let Some((_, cost, joint)) = open.pop() {
        if total(&joint, Solo::paid_for) == 0 {
            return Some(Cost(cost));
        }
        if best[&joint] < cost {
            continue;
        }
        successors(&referee, &fleet, &joint, (&mut Vec::new(), &mut Vec::new()), &mut |next| {
            let cost = cost + total(next, Solo::paid_for);
            if best.get(next).is_none_or(|&known| cost < known) {
                best.insert(next.to_vec(), cost);
                open.push((
                    Reverse(cost + total(next, |solo, state| solo.to_go[state])),
                    cost,
                    next.to_vec(),
                ));
            }
        });
    }
    None
}

/// Whether an agent could do its task if it were alone.
pub fn can_finish(problem: &Problem, agent: &Agent) -> bool {
    let referee = Referee::new(problem);
    let (mut open, mut seen) = (Vec::from_iter(referee.start(agent)), HashSet::new());
    while let Some(state) = open.pop() {
        if state.has_ended {
            return true;
        }
        open.extend(referee.options(agent, state).into_iter().filter(|&next| seen.insert(next)));
    }
    false
}

/// All the states that one agent can reach, from its start at index 0.
struct Solo {
    weight: u32,
    states: Vec<AgentState>,
    /// Only those from which it can finish.
    onward: Vec<Vec<usize>>,
    /// The fewest steps that it must still pay for.
    to_go: Vec<u32>,
}

impl Solo {
    fn new(referee: &Referee, agent: &Agent) -> Option<Self> {
        let (mut states, mut onward, mut back) = (vec![referee.start(agent)?], Vec::new(), vec![Vec::new()]);
        let mut indices = HashMap::from([(states[0], 0)]);
        while let Some(&state) = states.get(onward.len()) {
            let index = |next| {
                let index = *indices.entry(next).or_insert(states.len());
                states.extend((index == states.len()).then_some(next));
                back.resize(states.len(), Vec::new());
                back[index].push(onward.len());
                index
            };
            let options = Vec::from_iter(referee.options(agent, state).into_iter().map(index));
            onward.push(options);
        }
        let mut to_go = Vec::from_iter(states.iter().map(|state| if state.has_ended { 0 } else { u32::MAX }));
        let mut queue = VecDeque::from_iter((0..states.len()).filter(|&state| to_go[state] == 0));
        while let Some(state) = queue.pop_front() {
            for &before in &back[state] {
                if to_go[before] == u32::MAX {
                    to_go[before] = to_go[state] + u32::from(!states[state].has_ended);
                    queue.push_back(before);
                }
            }
        }
        onward.iter_mut().for_each(|options| options.retain(|&next| to_go[next] < u32::MAX));
        (to_go[0] < u32::MAX).then_some(Self { weight: agent.weight.max(1), states, onward, to_go })
    }

    /// The steps that it pays for to get into a state from the one before.
    fn paid_for(&self, state: usize) -> u32 {
        u32::from(!self.states[state].has_ended)
    }
}

/// Gives `visit` each joint state after `joint`, given what the first few agents do.
fn successors(
    referee: &Referee,
    fleet: &[Solo],
    joint: &[usize],
    (chosen, strides): (&mut Vec<usize>, &mut Vec<Stride>),
    visit: &mut dyn FnMut(&[usize]),
) {
    let agent = chosen.len();
    let Some(solo) = fleet.get(agent) else {
        return if !referee.rotates(strides) {
            visit(chosen)
        };
    };
    for &next in &solo.onward[joint[agent]] {
        let stride = [joint[agent], next].map(|state| solo.states[state].place);
        if (0..agent).all(|other| referee.are_apart([agent, other], [stride, strides[other]])) {
            chosen.push(next);
            strides.push(stride);
            successors(referee, fleet, joint, (chosen, strides), visit);
            chosen.pop();
            strides.pop();
        }
    }
}
