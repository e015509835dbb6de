//! Solves instances, and records what the oracle saw and preferred at their nodes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fastrand::Rng;

use super::label::labels;
use super::sample::{MAX_VALUES, Sample};
use super::{Batch, Example, Origin, Purpose, Rig, Site, parallel, seed};
use crate::budget::Limit;
use crate::cbs::select::{Features, NodeView, Selection, Selector};
use crate::planner::{Fault, Planner, Verdict};

const DISTANCE_CACHE_BYTES: usize = 64 << 20;

/// What is taught, and by whom.
#[derive(Clone, Debug)]
pub struct Course {
    pub oracle: Selection,
    /// Makes the search's choices in the oracle's place, so that the nodes are those that it would meet.
    pub follow: Option<Selection>,
    pub features: Vec<usize>,
    /// So that one hard instance cannot fill the sample.
    pub nodes_per_instance: usize,
}

pub struct Collector {
    course: Course,
    planner: Planner,
}

impl Collector {
    pub fn new(course: Course) -> Self {
        Self { course, planner: Planner::new(DISTANCE_CACHE_BYTES) }
    }

    /// Gives `take` the batch of each of the `indices`, in order, until the rig's deadline. Returns how many
    /// searches ran out of time: if none did, the batches are the same on every run.
    pub fn collect<E: From<Fault>>(
        &self,
        site: &Site,
        purpose: Purpose,
        indices: impl Iterator<Item = usize> + Send,
        rig: &Rig,
        mut take: impl FnMut(Batch) -> Result<(), E>,
    ) -> Result<usize, E> {
        let origin = Arc::new(Origin {
            engine: Some(rig.engine),
            oracle: self.course.oracle.name().into(),
            follow: self.course.follow.as_ref().map(|follow| follow.name().into()),
            map: site.name.clone(),
            fingerprint: Some(site.map.fingerprint()),
            agents: site.agents()[1],
            seed: rig.seed,
            node_limit: rig.node_limit,
            features: self.course.features.clone(),
        });
        let indices =
            indices.take_while(|&index| index < site.supply(purpose) && rig.has_time_for(Duration::ZERO));
        let mut timed_out = 0;
        let work = |index| (index as u64, self.solve(site, purpose, index, rig));
        parallel::in_order(rig.jobs, indices, work, |(instance, solved)| {
            let (examples, verdict) = solved?;
            timed_out += usize::from(matches!(verdict, Verdict::NoPlan(Limit::Time)));
            take(Batch { origin: Arc::clone(&origin), instance, examples })
        })?;
        Ok(timed_out)
    }

    /// The nodes of a search count even if it ends at a limit.
    fn solve(
        &self,
        site: &Site,
        purpose: Purpose,
        index: usize,
        rig: &Rig,
    ) -> Result<(Vec<Example>, Verdict), Fault> {
        let (course, instance) = (&self.course, site.instance(purpose, rig.seed, index));
        let sample = Arc::new(Mutex::new(Sample::new(course.nodes_per_instance, MAX_VALUES)));
        // One thread, and so one recorder, since only then does a search repeat.
        let options = Rig { threads: 1, ..*rig }.options(instance.seed);
        let outcome = self.planner.solve_with(&instance.problem, &options, &rig.budget(), &|| {
            Box::new(Recorder {
                oracle: course.oracle.selector(instance.seed),
                guide: course.follow.as_ref().map(|follow| follow.selector(instance.seed)),
                features: Features::only(|feature| course.features.contains(&feature)),
                columns: course.features.clone(),
                lots: Rng::with_seed(seed::mix([instance.seed, index as u64])),
                sample: Arc::clone(&sample),
            })
        })?;
        let sample = std::mem::take(&mut *lock(&sample));
        Ok((sample.into_examples(), outcome.verdict))
    }
}

/// Chooses as the guide does, or else as the oracle.
struct Recorder {
    oracle: Box<dyn Selector>,
    guide: Option<Box<dyn Selector>>,
    features: Features,
    columns: Vec<usize>,
    lots: Rng,
    sample: Arc<Mutex<Sample>>,
}

impl Selector for Recorder {
    fn score(&mut self, node: &mut dyn NodeView, scores: &mut [f64]) -> Result<(), Limit> {
        // At every node and before the oracle's probes, so that the features are just what a ranker would see.
        let rows = self.features.rows(node)?;
        self.guide.as_mut().unwrap_or(&mut self.oracle).score(node, scores)?;
        let lot = self.lots.u64(..);
        if !lock(&self.sample).wants(lot) {
            return Ok(());
        }
        let mut marks = scores.to_vec();
        if self.guide.is_some() {
            self.oracle.score(node, &mut marks)?;
        }
        let labels: Vec<_> = labels(&marks).map(f64::from).collect();
        let raw: Vec<_> =
            rows.iter().flat_map(|row| self.columns.iter().map(|&feature| row[feature])).collect();
        if let Some(example) = Example::new(&labels, &raw) {
            lock(&self.sample).offer(lot, example);
        }
        Ok(())
    }

    fn resolved(&mut self, node: &mut dyn NodeView, candidate: usize) -> Result<(), Limit> {
        self.features.resolved(node, candidate)?;
        self.guide.as_mut().unwrap_or(&mut self.oracle).resolved(node, candidate)
    }
}

fn lock(sample: &Mutex<Sample>) -> MutexGuard<'_, Sample> {
    sample.lock().unwrap_or_else(PoisonError::into_inner)
}
