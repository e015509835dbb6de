//! Ranks the conflicts of one set of paths by a selector's scores.

use super::context::SearchContext;
use super::select::{Features, NodeView, feature_names};
use super::{Candidate, Settings};
use crate::budget::Limit;
use crate::model::{AgentId, Plan};

pub struct Ranked {
    pub candidate: Candidate,
    pub score: f64,
    /// Before normalisation. Empty unless asked for.
    pub features: Vec<f64>,
}

pub enum Ranking {
    /// The ranked conflicts, and the paths that have them.
    Conflicts(Vec<Ranked>, Plan),
    /// This agent has no path, even alone.
    Stranded(AgentId),
}

/// The conflicts among the paths of `plan`, or among shortest paths, the selector's first choice first.
pub fn rank(context: SearchContext<'_>, plan: Option<&Plan>, with_features: bool) -> Result<Ranking, Limit> {
    // The other techniques would change the paths, or merge conflicts.
    let settings = Settings::PAPER.with_heuristic(context.settings.heuristic);
    let mut searcher = SearchContext { settings, ..context }.searchers().next().expect("they never end");
    let agents: Vec<_> = context.fleet.tasks.ids().collect();
    for &agent in &agents {
        let task = &context.fleet.tasks[agent];
        // An agent that leaves the map keeps its final waits, since it is in the way during them.
        let given = plan
            .map(|plan| &plan.paths[agent][..])
            .map(|path| if task.leaves() { path } else { task.trim(path) });
        if searcher.worker.add_agent(agent, given)?.is_none() {
            return Ok(Ranking::Stranded(agent));
        }
    }
    let root = searcher.worker.root(&agents)?;
    let plan = Plan { paths: root.all_routes(&agents).map(|route| route.path.to_vec()).collect() };
    if root.all_pairs().next().is_none() {
        return Ok(Ranking::Conflicts(Vec::new(), plan));
    }
    let bound = root.cost + searcher.worker.estimate(root.all_pairs())?.unwrap_or_default();
    let mut features = Features::all().with_tuning(searcher.worker.tuning);
    let (mut expansion, scores) = searcher.score(&agents, root, bound)?;
    let rows = if with_features { features.compute(&mut expansion)? } else { &[] };
    let mut rows = rows.chunks(feature_names().len());
    let mut ranked: Vec<_> = (expansion.candidates().iter().zip(scores))
        .map(|(&candidate, score)| Ranked { candidate, score, features: rows.next().unwrap_or(&[]).to_vec() })
        .collect();
    ranked.sort_by(|a, b| {
        b.score.total_cmp(&a.score).then(b.candidate.priority().cmp(&a.candidate.priority()))
    });
    Ok(Ranking::Conflicts(ranked, plan))
}
