//! The switches of the search.

use enumset::{EnumSet, EnumSetType};
use strum::{EnumString, IntoStaticStr, VariantArray};

/// What is added to a node's cost to bound the plans below it (Li et al., IJCAI 2019).
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Heuristic {
    None,
    /// A vertex cover of the pairs of agents with a cardinal conflict.
    Cg,
    /// A vertex cover of the pairs that cannot both keep their costs.
    Dg,
    /// The same pairs, each weighted by what it costs to solve the two together.
    Wdg,
}

/// A way to make the tree smaller. None changes the cost of the plan.
#[derive(Debug, EnumSetType, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Technique {
    Target,
    Corridor,
    Rectangle,
    Bypass,
    /// Independence detection, with joint A* for small groups that take CBS many nodes.
    Groups,
    /// The heuristic uses how a pair's extra cost can be divided between its two agents.
    Shares,
}

impl Technique {
    pub const ALL: EnumSet<Self> = EnumSet::all();

    pub fn name(self) -> &'static str {
        self.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub heuristic: Heuristic,
    techniques: EnumSet<Technique>,
}

impl Settings {
    /// CBSH2 with WDG, as Huang, Dilkina and Koenig ran it.
    pub const PAPER: Self = Self { heuristic: Heuristic::Wdg, techniques: EnumSet::empty() };

    pub fn uses(self, technique: Technique) -> bool {
        self.techniques.contains(technique)
    }

    /// Whether every technique is off.
    pub fn is_paper(self) -> bool {
        self.techniques.is_empty()
    }

    pub fn with(self, technique: Technique) -> Self {
        Self { techniques: self.techniques | technique, ..self }
    }

    pub fn without(self, technique: Technique) -> Self {
        Self { techniques: self.techniques - technique, ..self }
    }

    pub const fn with_heuristic(self, heuristic: Heuristic) -> Self {
        Self { heuristic, ..self }
    }

    /// With symmetry reasoning a pair of agents offers one split, its best. Without, every conflict does.
    pub(super) fn reasons_about_pairs(self) -> bool {
        !self.techniques.is_disjoint(Technique::Target | Technique::Corridor | Technique::Rectangle)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self { techniques: Technique::ALL, ..Self::PAPER }
    }
}
