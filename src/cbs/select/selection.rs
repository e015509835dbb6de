//! The selectors by name.

use std::sync::Arc;

use strum::{EnumIter, IntoEnumIterator, IntoStaticStr};

use super::oracle::{Cardinal, Lookahead};
use super::pseudo_costs::PseudoCosts;
use super::{Ranker, Selector};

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
