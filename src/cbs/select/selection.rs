//! The selectors by name.

use std::sync::Arc;

use super::history::{History, Product};
use super::oracle::{Cardinal, Lookahead, Random};
use super::{Ranker, Selector};

/// A way to pick conflicts, from which each search makes its own [`Selector`].
#[derive(Clone, Debug, Default)]
pub enum Selection {
    Random,
    #[default]
    Cardinal,
    LookaheadBound,
    LookaheadConflicts,
    LookaheadProduct,
    History,
    Ranker(Arc<Ranker>),
}

impl Selection {
    fn rules() -> impl Iterator<Item = (&'static str, Self)> {
        [
            ("random", Self::Random),
            ("cardinal", Self::Cardinal),
            ("lookahead-bound", Self::LookaheadBound),
            ("lookahead-conflicts", Self::LookaheadConflicts),
            ("lookahead-product", Self::LookaheadProduct),
            ("history", Self::History),
        ]
        .into_iter()
    }

    /// The hand-written rule of this name.
    pub fn rule(name: &str) -> Option<Self> {
        Self::rules().find(|&(known, _)| known == name).map(|(_, rule)| rule)
    }

    pub fn rule_names() -> impl Iterator<Item = &'static str> {
        Self::rules().map(|(name, _)| name)
    }

    pub fn name(&self) -> &str {
        if let Self::Ranker(ranker) = self {
            return ranker.name();
        }
        let same = |rule: &Self| std::mem::discriminant(rule) == std::mem::discriminant(self);
        Self::rules().find(|(_, rule)| same(rule)).expect("every rule is listed").0
    }

    pub fn selector(&self, seed: u64) -> Box<dyn Selector> {
        match self {
            Self::Random => Box::new(Random(fastrand::Rng::with_seed(seed))),
            Self::Cardinal => Box::new(Cardinal),
            Self::LookaheadBound => Box::new(Lookahead::Bound),
            Self::LookaheadConflicts => Box::new(Lookahead::Conflicts),
            Self::LookaheadProduct => Box::new(Product),
            Self::History => Box::<History>::default(),
            Self::Ranker(ranker) => ranker.selector(),
        }
    }
}
