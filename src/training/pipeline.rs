//! From maps to a tested ranker.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::collect::{Collector, ORACLE};
use super::instances::Instances;
use super::{Example, Loss, accuracy, svm};
use crate::cbs::Settings;
use crate::cbs::select::{Accuracy, Provenance, Ranker, TrainingMap};
use crate::model::Map;
use crate::planner::{Fault, Options, Planner, Verdict};
use crate::search::{Budget, Limit};

const DISTANCE_CACHE_BYTES: usize = 64 << 20;

/// A map to train on.
pub struct Site {
    pub name: String,
    pub map: Arc<Map>,
    /// The size of each instance's fleet, or `None` to go by the size of the map.
    pub agents: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Recipe {
    pub settings: Settings,
    /// Training instances on each map.
    pub instances: usize,
    /// Test instances on each map.
    pub test_instances: usize,
    /// The nodes to sample for training, and again for testing. The maps have equal shares.
    pub nodes: usize,
    /// For each instance, so that one hard instance cannot fill the sample.
    pub node_limit: u64,
    /// For each instance.
    pub time_limit: Duration,
    /// Bytes, for each instance.
    pub memory_limit: usize,
    pub loss: Loss,
    pub c: f64,
    pub seed: u64,
}

/// What training is about to do.
pub enum Progress<'a> {
    Instance { site: &'a str, agents: usize },
    Fit { nodes: usize },
}

pub struct Trained {
    pub ranker: Ranker,
    /// The accuracy on each site's test instances, if they gave any node.
    pub tests: Vec<Option<Accuracy>>,
    pub warnings: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum TrainingError {
    #[error("{site}: {agents} agents do not fit; the map's largest connected part has {capacity} vertices")]
    Crowded { site: String, agents: usize, capacity: usize },
    #[error(
        "{site}: nothing to learn from, as the oracle never preferred one conflict to another; {}",
        if *.stopped { "every search hit a limit, so allow more time or use fewer agents" }
        else { "use more agents or more instances" }
    )]
    NoExamples { site: String, stopped: bool },
    #[error("no feature tells the oracle's choices from the others; use more agents or more instances")]
    NoSignal,
    #[error(transparent)]
    Fault(#[from] Fault),
}

/// Trains a ranker for the one map of `sites`, or a general one if they have several.
///
/// The same recipe gives the same ranker, unless a search reaches the time limit.
pub fn train(
    name: &str,
    sites: &[Site],
    recipe: &Recipe,
    progress: &mut dyn FnMut(Progress),
) -> Result<Trained, TrainingError> {
    let sources = sites.iter().map(Source::new).collect::<Result<Vec<_>, _>>()?;
    let mut run = Run {
        recipe,
        planner: Planner::new(DISTANCE_CACHE_BYTES),
        share: recipe.nodes.div_ceil(sites.len().max(1)),
        timed_out: 0,
        progress,
    };
    // Two streams, so that the number of test instances cannot change the ranker.
    let mut rng = Rng::with_seed(recipe.seed);
    let (mut training_rng, mut test_rng) = (rng.fork(), rng.fork());

    let mut examples = Vec::new();
    for source in &sources {
        let (sample, finished) = run.collect(source, recipe.instances, training_rng.fork())?;
        if sample.is_empty() {
            return Err(TrainingError::NoExamples { site: source.name.to_owned(), stopped: finished == 0 });
        }
        examples.extend(sample);
    }
    let nodes = examples.len();
    (run.progress)(Progress::Fit { nodes });
    let fit = svm::fit(&examples, recipe.loss, recipe.c);
    drop(examples);
    let weights = fit.weights.map(rounded);
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err(TrainingError::NoSignal);
    }

    let mut tests = Vec::new();
    for source in &sources {
        let (sample, _) = run.collect(source, recipe.test_instances, test_rng.fork())?;
        tests.push(accuracy::measure(&weights, &sample));
    }

    let provenance = Provenance {
        trainer: concat!("clearway ", env!("CARGO_PKG_VERSION")).into(),
        oracle: ORACLE.name().to_owned(),
        maps: sources.iter().map(|s| TrainingMap { name: s.name.to_owned(), agents: s.agents }).collect(),
        instances: recipe.instances,
        test_instances: recipe.test_instances,
        node_limit: recipe.node_limit,
        seed: recipe.seed,
        loss: recipe.loss.name().into(),
        c: recipe.c,
        nodes,
        test: pooled(&tests),
    };
    let fingerprint = sites.first().map(|site| site.map.fingerprint());
    let fingerprint = fingerprint.filter(|&first| sites.iter().all(|site| site.map.fingerprint() == first));
    let ranker = Ranker::new(name, weights, fingerprint, Some(provenance));
    Ok(Trained { ranker, tests, warnings: run.warnings(nodes, fit.gap) })
}

/// A site whose fleet is settled and fits.
struct Source<'a> {
    name: &'a str,
    instances: Instances,
    agents: usize,
}

impl<'a> Source<'a> {
    fn new(site: &'a Site) -> Result<Self, TrainingError> {
        let instances = Instances::new(Arc::clone(&site.map));
        let (agents, capacity) =
            (site.agents.unwrap_or_else(|| instances.usual_agents()), instances.capacity());
        if agents > capacity {
            return Err(TrainingError::Crowded { site: site.name.clone(), agents, capacity });
        }
        Ok(Self { name: &site.name, instances, agents })
    }
}

struct Run<'a> {
    recipe: &'a Recipe,
    planner: Planner,
    /// The size of each sample.
    share: usize,
    timed_out: usize,
    progress: &'a mut dyn FnMut(Progress),
}

impl Run<'_> {
    /// A sample of the nodes of fresh instances, and how many of their searches ended within the limits.
    fn collect(
        &mut self,
        source: &Source,
        count: usize,
        mut rng: Rng,
    ) -> Result<(Vec<Example>, usize), Fault> {
        let collector = Collector::new(self.share);
        let mut finished = 0;
        for _ in 0..count {
            (self.progress)(Progress::Instance { site: source.name, agents: source.agents });
            let problem = source.instances.draw(source.agents, &mut rng);
            let options = Options { settings: self.recipe.settings, seed: rng.u64(..), ..Options::default() };
            let mut budget = Budget::default().with_node_limit(self.recipe.node_limit);
            if let Some(deadline) = Instant::now().checked_add(self.recipe.time_limit) {
                budget = budget.until(deadline);
            }
            let budget = budget.with_memory_limit(self.recipe.memory_limit);
            match collector.solve(&self.planner, &problem, &options, &budget)?.verdict {
                Verdict::Optimal(_) | Verdict::Infeasible(..) => finished += 1,
                _ => self.timed_out += usize::from(budget.poll() == Err(Limit::Time)),
            }
        }
        Ok((collector.into_examples(), finished))
    }

    fn warnings(&self, nodes: usize, gap: f64) -> Vec<String> {
        let mut warnings = Vec::new();
        if nodes < self.recipe.nodes / 5 {
            let wanted = self.recipe.nodes;
            warnings.push(format!("only {nodes} of {wanted} nodes were found; try more agents or instances"));
        }
        if self.timed_out > 0 {
            let count = self.timed_out;
            warnings.push(format!("the time limit ended {count} of the searches, so another run may differ"));
        }
        if gap > 10.0 * svm::TOLERANCE {
            warnings.push(format!(
                "the fit stopped up to {:.1}% above its optimum; try a smaller C",
                100.0 * gap
            ));
        }
        warnings
    }
}

/// Six significant digits: more than the fit can vouch for, and few enough to read.
fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// The accuracy over the nodes of all sites.
fn pooled(tests: &[Option<Accuracy>]) -> Option<Accuracy> {
    let tests = tests.iter().flatten();
    let nodes = tests.clone().map(|test| test.nodes).sum();
    let mean = |of: fn(&Accuracy) -> f64| {
        rounded(tests.clone().map(|test| of(test) * test.nodes as f64).sum::<f64>() / nodes as f64)
    };
    (nodes > 0).then(|| Accuracy {
        nodes,
        swapped_pairs: mean(|t| t.swapped_pairs),
        top_pick: mean(|t| t.top_pick),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Grid;

    /// Single pillars on every other row and column.
    fn site(side: u32, agents: usize) -> Site {
        let map = Map::from_grid(Grid::new(side, side, |cell| cell.x % 2 == 0 || cell.y % 2 == 0));
        Site { name: format!("pillars-{side}"), map: Arc::new(map), agents: Some(agents) }
    }

    fn recipe() -> Recipe {
        Recipe {
            settings: Settings::PAPER,
            instances: 12,
            test_instances: 8,
            nodes: 150,
            node_limit: 30,
            time_limit: Duration::MAX,
            memory_limit: 1 << 30,
            loss: Loss::Total,
            c: 0.1,
            seed: 1,
        }
    }

    fn run(sites: &[Site], recipe: &Recipe) -> Result<Trained, TrainingError> {
        train("test", sites, recipe, &mut |_| {})
    }

    #[test]
    fn a_ranker_agrees_with_the_oracle_on_other_instances() {
        let sites = [site(11, 20)];
        let recipe = Recipe { instances: 30, test_instances: 20, nodes: 500, ..recipe() };
        let ranker = run(&sites, &recipe).unwrap().ranker;
        assert_eq!(ranker.fingerprint(), Some(sites[0].map.fingerprint()));
        let test = ranker.provenance().unwrap().test.unwrap();
        // Chance swaps half of the pairs.
        assert!(test.nodes > 100 && test.swapped_pairs < 0.35 && test.top_pick > 0.4, "{test:?}");
    }

    #[test]
    fn the_seed_decides_the_ranker_and_the_test_instances_do_not() {
        let version = |recipe| run(&[site(9, 10)], &recipe).unwrap().ranker.version().to_owned();
        let untested = Recipe { test_instances: 0, ..recipe() };
        assert_eq!(version(recipe()), version(untested.clone()));
        assert_ne!(version(untested.clone()), version(Recipe { seed: 2, ..untested }));
    }

    #[test]
    fn several_maps_share_the_sample_of_a_general_ranker() {
        let trained = run(&[site(9, 12), site(11, 14)], &Recipe { nodes: 20, ..recipe() }).unwrap();
        assert_eq!(trained.ranker.fingerprint(), None);
        assert_eq!(trained.ranker.provenance().unwrap().nodes, 20);
        assert_eq!(trained.tests.iter().flatten().map(|test| test.nodes).collect::<Vec<_>>(), [10, 10]);
    }

    #[test]
    fn too_many_or_too_few_agents_are_errors() {
        assert!(matches!(run(&[site(3, 9)], &recipe()), Err(TrainingError::Crowded { capacity: 8, .. })));
        assert!(matches!(
            run(&[site(9, 1)], &recipe()),
            Err(TrainingError::NoExamples { stopped: false, .. })
        ));
    }
}
