//! The selectors by name.

use std::sync::Arc;

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use super::oracle::{Cardinal, Lookahead};
use super::pseudo_costs::PseudoCosts;
use super::{Ranker, Selector};
use crate::cbs::SearchTuning;

/// A way to pick conflicts, from which each search makes its own [`Selector`].
#[derive(Clone, Debug, Default, EnumIter, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum Selection {
    Random,
    #[default]
    Cardinal,
    LookaheadBound,
    LookaheadConflicts,
    LookaheadProduct,
    History,
    #[strum(disabled)]
    Ranker(Arc<Ranker>),
}

impl Selection {
    /// The selector of this name, among those that need no training.
    pub fn rule(name: &str) -> Option<Self> {
        Self::iter().find(|rule| rule.name() == name)
    }

    pub fn rule_names() -> impl Iterator<Item = &'static str> {
        Self::iter().map(Into::into)
    }

    pub fn name(&self) -> &str {
        if let Self::Ranker(ranker) = self { ranker.name() } else { self.into() }
    }

    /// The same, but it probes every split and predicts none, so that each score follows from measured features.
    pub fn probing_all(&self) -> Self {
        let Self::Ranker(ranker) = self else { return self.clone() };
        let tuning = SearchTuning { probe_margin: SearchTuning::default().probe_margin, ..ranker.tuning() };
        Self::Ranker(Ranker::clone(ranker).with_tuning(tuning).into())
    }

    pub fn selector(&self, seed: u64) -> Box<dyn Selector> {
        match self {
            Self::Random => Box::new(fastrand::Rng::with_seed(seed)),
            Self::Cardinal => Box::new(Cardinal),
            Self::LookaheadBound => Box::new(Lookahead::Bound),
            Self::LookaheadConflicts => Box::new(Lookahead::Conflicts),
            Self::LookaheadProduct => Box::new(Lookahead::Product),
            Self::History => Box::<PseudoCosts>::default(),
            Self::Ranker(ranker) => ranker.selector(),
        }
    }
}
