//! Turns one step in which agents follow each other into several in which none does.

use std::collections::HashSet;

use super::floor::Places;
use crate::model::AgentId;

/// The steps that lead from `from` to `to`, which hold no ring. Each agent moves once the one ahead has.
pub fn stagger(from: &Places, to: &Places) -> Vec<Places> {
    let mut waiting: Vec<AgentId> = from.ids().filter(|&agent| from[agent] != to[agent]).collect();
    let (mut now, mut steps) = (from.clone(), Vec::new());
    while steps.is_empty() || !waiting.is_empty() {
        let held: HashSet<_> = waiting.iter().map(|&agent| from[agent]).collect();
        waiting.extract_if(.., |agent| !held.contains(&to[*agent])).for_each(|agent| now[agent] = to[agent]);
        steps.push(now.clone());
    }
    steps
}
