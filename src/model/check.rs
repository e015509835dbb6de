//! The plan checker. It shares no code with the solvers, so a fault in them cannot hide itself.
//!
//! It takes time linear in the size of the map and the total length of the paths.

use super::{AgentId, Map, Plan, Problem, Step, VertexId};

/// The checker stops after this many, as a bad plan can break a rule at every step.
pub const MAX_VIOLATIONS: usize = 1_000;

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub agents: Vec<AgentId>,
    /// For a move, the step at which it ends.
    pub step: Step,
    pub description: String,
}

/// What is wrong with `plan`, by step: nothing if it is valid. Any vertex ids and any paths may be given.
pub fn violations(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let mut found = path_violations(problem, plan);
    if plan.paths.len() <= problem.agents.len() {
        find_collisions(problem, plan, &mut found);
    }
    found.sort_by_key(|violation| violation.step);
    found.truncate(MAX_VIOLATIONS);
    found
}

/// What is wrong with each path taken alone. Collisions do not count.
pub fn path_violations(problem: &Problem, plan: &Plan) -> Vec<Violation> {
    let map = &*problem.map;
    let mut found = Vec::new();
    if plan.paths.len() > problem.agents.len() {
        let description = format!("{} paths for {} agents", plan.paths.len(), problem.agents.len());
        found.push(Violation { agents: Vec::new(), step: 0, description });
    }
    for (id, agent) in problem.agents.entries() {
        let path = plan.paths.get(id.index()).map_or(&[][..], Vec::as_slice);
        let mut report = |step: usize, fault: &dyn Fn() -> String| {
            if found.len() < MAX_VIOLATIONS {
                let description = format!("agent {:?} {}", agent.id, fault());
                found.push(Violation { agents: vec![id], step: step as Step, description });
            }
        };
        let (Some(&first), Some(&last)) = (path.first(), path.last()) else {
            report(0, &|| "has no path".into());
            continue;
        };
        let name = |vertex| map.describe(vertex);
        if first != agent.start && exists(map, first) {
            report(0, &|| format!("begins at {}, not at its start {}", name(first), name(agent.start)));
        }
        for (step, &to) in path.iter().enumerate() {
            let from = path[step.saturating_sub(1)];
            if !exists(map, to) {
                report(step, &|| format!("is at no place of the map at step {step}"));
            } else if from != to && exists(map, from) && !map.graph().has_edge(from, to) {
                report(step, &|| format!("cannot move from {} to {} at step {step}", name(from), name(to)));
            }
        }
        if last != agent.goal && exists(map, last) {
            report(path.len() - 1, &|| {
                format!("ends at {}, not at its goal {}", name(last), name(agent.goal))
            });
        }
    }
    found
}

fn exists(map: &Map, vertex: VertexId) -> bool {
    vertex.index() < map.graph().id_bound() && map.grid().is_none_or(|grid| grid.is_free(vertex))
}

/// Sweeps over the steps. An agent whose path has ended leaves the sweep, and only its mark stays.
fn find_collisions(problem: &Problem, plan: &Plan, found: &mut Vec<Violation>) {
    let map = &*problem.map;
    let mut holder: Vec<Option<AgentId>> = vec![None; map.graph().id_bound()];
    let mut moving: Vec<AgentId> = plan.paths.ids().collect();
    let collision = |mut agents: [AgentId; 2], step: usize, what: String| {
        agents.sort_unstable();
        let [a, b] = agents.map(|agent| &problem.agents[agent].id);
        let description = format!("agents {a:?} and {b:?} {what} at step {step}");
        Violation { agents: agents.into(), step: step as Step, description }
    };
    let at = |agent: AgentId, step: usize| plan.paths[agent].get(step).copied().filter(|&v| exists(map, v));

    for step in 0.. {
        moving.retain(|&agent| step < plan.paths[agent].len());
        if moving.is_empty() || found.len() >= MAX_VIOLATIONS {
            return;
        }
        if step > 0 {
            for &agent in &moving {
                let (Some(from), Some(to)) = (at(agent, step - 1), at(agent, step)) else { continue };
                let Some(other) = holder[to.index()] else { continue };
                if from != to && agent < other && at(other, step) == Some(from) {
                    let what = format!("swap {} and {}", map.describe(from), map.describe(to));
                    found.push(collision([agent, other], step, what));
                }
            }
            for &agent in &moving {
                if let Some(left) = at(agent, step - 1) {
                    holder[left.index()].take_if(|held| *held == agent);
                }
            }
        }
        for &agent in &moving {
            let Some(vertex) = at(agent, step) else { continue };
            let held = &mut holder[vertex.index()];
            if let Some(other) = *held {
                found.push(collision([agent, other], step, format!("are both at {}", map.describe(vertex))));
            }
            // Of two agents at a vertex, one that stays for good keeps the mark.
            if held.is_none() || step + 1 == plan.paths[agent].len() {
                *held = Some(agent);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use proptest::prelude::*;

    use super::*;
    use crate::model::{Agent, Node};

    /// Paths on a two-way line 0 - 1 - 2 - 3 with a one-way edge from 3 to 0.
    fn case(paths: &[&[u32]]) -> (Problem, Plan) {
        let nodes = (0..4).map(|id| Node { id: id.to_string() }).collect();
        let edges = [(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2), (3, 0)];
        let map = Map::from_roadmap(nodes, &edges.map(|(from, to)| (VertexId(from), VertexId(to))));
        let paths: Vec<Vec<_>> =
            paths.iter().map(|path| path.iter().copied().map(VertexId).collect()).collect();
        let agents = paths.iter().zip('a'..).map(|(path, id)| Agent::new(id, path[0], path[path.len() - 1]));
        (Problem::new(Arc::new(map), agents.collect()), Plan { paths: paths.into() })
    }

    fn faults((problem, plan): &(Problem, Plan)) -> Vec<String> {
        violations(problem, plan).into_iter().map(|violation| violation.description).collect()
    }

    #[test]
    fn following_and_rotating_are_valid() {
        assert_eq!(faults(&case(&[&[0, 1], &[1, 2], &[2, 3], &[3, 0]])), [""; 0]);
    }

    #[test]
    fn each_collision_is_named_once() {
        assert_eq!(faults(&case(&[&[0, 1], &[1, 0]])), [r#"agents "a" and "b" swap "0" and "1" at step 1"#]);
        let parked = case(&[&[0, 0, 0, 1, 2], &[1]]);
        assert_eq!(faults(&parked), [r#"agents "a" and "b" are both at "1" at step 3"#]);
    }

    #[test]
    fn paths_must_follow_the_map_and_the_task() {
        assert_eq!(faults(&case(&[&[0, 3]])), [r#"agent "a" cannot move from "0" to "3" at step 1"#]);
        assert_eq!(faults(&case(&[&[0, 99, 1]])), [r#"agent "a" is at no place of the map at step 1"#]);
        let (problem, _) = case(&[&[0, 1], &[3]]);
        let (_, plan) = case(&[&[1, 2]]);
        let expected = [
            r#"agent "a" begins at "1", not at its start "0""#,
            r#"agent "b" has no path"#,
            r#"agent "a" ends at "2", not at its goal "1""#,
        ];
        assert_eq!(faults(&(problem, plan)), expected);
    }

    proptest! {
        #[test]
        fn the_first_collision_is_the_one_that_comparing_all_pairs_finds(
            paths in prop::collection::vec(prop::collection::vec(0..4_u32, 1..5), 2..4),
        ) {
            let at = |agent: usize, step: usize| paths[agent][step.min(paths[agent].len() - 1)];
            let collide = |a, b, t: usize| {
                at(a, t) == at(b, t) || (t > 0 && at(a, t) == at(b, t - 1) && at(b, t) == at(a, t - 1))
            };
            let expected = (0..5).find(|&t| (0..paths.len()).any(|a| (0..a).any(|b| collide(a, b, t))));
            let (problem, plan) = case(&paths.iter().map(Vec::as_slice).collect::<Vec<_>>());
            let first = violations(&problem, &plan).into_iter().find(|violation| violation.agents.len() == 2);
            prop_assert_eq!(first.map(|violation| violation.step as usize), expected);
        }
    }
}
