//! From batches of any origin to a ranker: a sample with an equal share for each map, and a fit to it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::batch::{MissingFeature, Projection};
use super::sample::{MAX_VALUES, Sample};
use super::{Batch, Loss, Origin, Rig, seed, svm};
use crate::cbs::Settings;
use crate::cbs::select::{Provenance, Ranker, RankerScope, Term, TrainingMap};

/// The model to fit, and how.
#[derive(Clone, Debug)]
pub struct Design {
    pub engine: Settings,
    pub terms: Vec<Term>,
    pub loss: Loss,
    pub c: f64,
    /// The size of the sample.
    pub nodes: usize,
    /// Decides the sample.
    pub seed: u64,
}

pub struct Corpus {
    design: Design,
    shares: Vec<Share>,
    oracles: BTreeSet<String>,
    followed: BTreeSet<String>,
}

/// What one map has given.
struct Share {
    /// That of its first batch.
    origin: Arc<Origin>,
    agents: usize,
    instances: usize,
    sample: Sample,
}

pub struct Fitted {
    pub ranker: Ranker,
    pub warnings: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum FitError {
    #[error("{0}: nothing to learn from, as no node has conflicts with different labels")]
    NoExamples(String),
    #[error("no feature tells the oracle's choices from the others; use more features, agents or instances")]
    NoSignal,
}

impl Corpus {
    pub fn new(design: Design) -> Self {
        Self { design, shares: Vec::new(), oracles: BTreeSet::new(), followed: BTreeSet::new() }
    }

    pub fn engine(&self) -> Settings {
        self.design.engine
    }

    /// The name of the map that all the data is of, if there is one.
    pub fn only_map(&self) -> Option<&str> {
        let [Share { origin, .. }] = &self.shares[..] else { return None };
        origin.fingerprint.map(|_| origin.map.as_str())
    }

    /// A map's sample does not depend on the order of its batches.
    pub fn add(&mut self, Batch { origin, instance, examples }: &Batch) -> Result<(), MissingFeature> {
        let projection = Projection::new(origin, &self.design.terms)?;
        self.oracles.extend(Some(&origin.oracle).filter(|oracle| !oracle.is_empty()).cloned());
        self.followed.extend(origin.follow.clone());
        let known = self.shares.iter().position(|share| share.origin.fingerprint == origin.fingerprint);
        let index = known.unwrap_or_else(|| self.make_room_for(origin));
        let share = &mut self.shares[index];
        share.agents = share.agents.max(origin.agents);
        share.instances += 1;
        for (position, example) in (0..).zip(examples) {
            let lot = seed::mix([self.design.seed, origin.seed, *instance, position]);
            if share.sample.wants(lot) {
                share.sample.offer(lot, projection.apply(example));
            }
        }
        Ok(())
    }

    fn make_room_for(&mut self, origin: &Arc<Origin>) -> usize {
        self.shares.push(Share {
            origin: Arc::clone(origin),
            agents: 0,
            instances: 0,
            sample: Sample::default(),
        });
        let maps = self.shares.len();
        for share in &mut self.shares {
            share.sample.shrink_to(self.design.nodes.div_ceil(maps), MAX_VALUES / maps);
        }
        maps - 1
    }

    /// The ranker is for the one map of the data, or general if that has several.
    pub fn fit(self, name: &str, rig: &Rig) -> Result<Fitted, FitError> {
        let Self { design, shares, oracles, followed } = self;
        let first = shares.first().map(|share| Arc::clone(&share.origin)).unwrap_or_default();
        let scope =
            RankerScope { map: first.fingerprint.filter(|_| shares.len() == 1), engine: design.engine };
        let instances = shares.iter().map(|share| share.instances).max().unwrap_or(0);
        let wanted = design.nodes.div_ceil(shares.len().max(1));
        let (mut examples, mut maps, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        for Share { origin, agents, sample, .. } in shares {
            let (name, sample) = (origin.map.clone(), sample.into_examples());
            let nodes = sample.len();
            if nodes == 0 {
                return Err(FitError::NoExamples(name));
            } else if nodes < wanted / 5 {
                warnings.push(format!(
                    "{name}: only {nodes} of {wanted} nodes were found; try more agents or instances"
                ));
            }
            maps.push(TrainingMap { name, agents, nodes });
            examples.extend(sample);
        }
        if examples.is_empty() {
            return Err(FitError::NoExamples("the data".into()));
        }

        let fit = svm::fit(&examples, design.loss, design.c, rig);
        if fit.weights.iter().all(|&weight| weight == 0.0) {
            return Err(FitError::NoSignal);
        }
        if fit.gap > 10.0 * svm::TOLERANCE {
            warnings.push(format!(
                "the fit stopped up to {:.1}% above its optimum; try a smaller C",
                100.0 * fit.gap
            ));
        }
        let joined = |names: BTreeSet<String>| Vec::from_iter(names).join(", ");
        let provenance = Provenance {
            trainer: concat!("clearway ", env!("CARGO_PKG_VERSION")).into(),
            oracle: joined(oracles),
            follow: Some(joined(followed)).filter(|names| !names.is_empty()),
            maps,
            instances,
            node_limit: first.node_limit,
            seed: first.seed,
            loss: design.loss.name().into(),
            c: design.c,
            nodes: examples.len(),
            objective: Some(rounded(fit.objective)),
            ..Provenance::default()
        };
        let weights = design.terms.into_iter().zip(fit.weights.into_iter().map(rounded));
        Ok(Fitted { ranker: Ranker::new(name, weights, scope, Some(provenance)), warnings })
    }
}

/// Six significant digits: more than the fit can vouch for, and few enough to read.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::Selection;
    use crate::planner::Fault;
    use crate::training::{Collector, Course, Exam, FeatureSet, Kernel, Purpose, Site};

    fn course() -> Course {
        let FeatureSet(features) = "paper".parse().unwrap();
        Course { oracle: Selection::LookaheadBound, follow: None, features, nodes_per_instance: 20 }
    }

    fn rig() -> Rig {
        Rig::untimed(Settings::PAPER, 30)
    }

    fn batches(course: Course, site: &Site, purpose: Purpose, count: usize, rig: &Rig) -> Vec<Batch> {
        let mut batches = Vec::new();
        let keep = |batch| {
            batches.push(batch);
            Ok::<_, Fault>(())
        };
        assert_eq!(Collector::new(course).collect(site, purpose, 0..count, rig, keep).unwrap(), 0);
        batches
    }

    fn fit<'a>(batches: impl Iterator<Item = &'a Batch>, nodes: usize) -> Result<Ranker, FitError> {
        let terms = Kernel::Linear.terms(&course().features).unwrap();
        let design = Design { engine: Settings::PAPER, terms, loss: Loss::Total, c: 0.1, nodes, seed: 0 };
        let mut corpus = Corpus::new(design);
        batches.for_each(|batch| corpus.add(batch).unwrap());
        Ok(corpus.fit("test", &rig())?.ranker)
    }

    #[test]
    fn a_ranker_agrees_with_the_oracle_on_other_instances_whoever_led_the_searches() {
        let site = Site::pillars(11, 20);
        let versions = [None, Some(Selection::Cardinal)].map(|follow| {
            let course = Course { follow, ..course() };
            let data = batches(course.clone(), &site, Purpose::Training, 30, &rig());
            let tests = batches(course, &site, Purpose::Test, 20, &rig());
            assert_eq!(data.iter().map(|batch| batch.examples.len()).max(), Some(20));
            let ranker = fit(data.iter(), 500).unwrap();
            assert_eq!(ranker.scope().map, Some(site.map.fingerprint()));
            let mut exam = Exam::new(&ranker);
            tests.iter().for_each(|batch| exam.add(batch).unwrap());
            let test = exam.overall().unwrap();
            // Chance swaps half of the pairs.
            assert!(test.nodes > 100 && test.swapped_pairs < 0.35 && test.top_pick > 0.4, "{test:?}");
            ranker.version().to_owned()
        });
        assert_ne!(versions[0], versions[1]);
    }

    #[test]
    fn the_seed_decides_the_ranker_and_cores_and_order_do_not() {
        let data = |rig| batches(course(), &Site::pillars(9, 12), Purpose::Training, 12, &rig);
        let first = data(rig());
        assert_eq!(first, data(Rig { jobs: 1, ..rig() }));
        assert_ne!(first[0].examples, data(Rig { seed: 2, ..rig() })[0].examples);
        assert_eq!(fit(first.iter(), 30).unwrap(), fit(first.iter().rev(), 30).unwrap());
    }

    #[test]
    fn several_maps_share_the_sample_of_a_general_ranker() {
        let sites = [Site::pillars(9, 12), Site::pillars(11, 14)];
        let data = sites.map(|site| batches(course(), &site, Purpose::Training, 12, &rig()));
        let ranker = fit(data.iter().flatten(), 20).unwrap();
        assert_eq!(ranker.scope().map, None);
        assert_eq!(
            ranker.provenance().unwrap().maps.iter().map(|map| map.nodes).collect::<Vec<_>>(),
            [10, 10]
        );
    }

    #[test]
    fn a_lone_agent_teaches_nothing() {
        let data = batches(course(), &Site::pillars(9, 1), Purpose::Training, 3, &rig());
        assert!(matches!(fit(data.iter(), 20), Err(FitError::NoExamples(_))));
    }
}
