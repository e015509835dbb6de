//! The switches of the search.

/// What is added to a node's cost to bound the plans below it (Li et al., IJCAI 2019).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    Target,
    Corridor,
    Rectangle,
    Bypass,
    /// Agents that need not meet are solved apart, and a few that CBS cannot untangle are searched jointly.
    Groups,
    /// The heuristic heeds how a pair can share its extra cost.
    Shares,
}

impl Technique {
    pub const ALL: [Self; 6] =
        [Self::Target, Self::Corridor, Self::Rectangle, Self::Bypass, Self::Groups, Self::Shares];

    pub fn name(self) -> &'static str {
        match self {
            Self::Target => "target",
            Self::Corridor => "corridor",
            Self::Rectangle => "rectangle",
            Self::Bypass => "bypass",
            Self::Groups => "groups",
            Self::Shares => "shares",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub heuristic: Heuristic,
    /// One bit for each technique that is on.
    techniques: u8,
}

impl Settings {
    /// CBSH2 with WDG, as Huang, Dilkina and Koenig ran it.
    pub const PAPER: Self = Self { heuristic: Heuristic::Wdg, techniques: 0 };

    pub fn uses(self, technique: Technique) -> bool {
        self.techniques >> technique as u8 & 1 == 1
    }

    /// Whether every technique is off.
    pub fn is_paper(self) -> bool {
        self.techniques == 0
    }

    pub fn with(self, technique: Technique) -> Self {
        Self { techniques: self.techniques | 1 << technique as u8, ..self }
    }

    pub fn without(self, technique: Technique) -> Self {
        Self { techniques: self.techniques & !(1 << technique as u8), ..self }
    }

    pub const fn with_heuristic(self, heuristic: Heuristic) -> Self {
        Self { heuristic, ..self }
    }

    /// With symmetry reasoning a pair of agents offers one split, its best. Without, every conflict does.
    pub(super) fn reasons_about_pairs(self) -> bool {
        [Technique::Target, Technique::Corridor, Technique::Rectangle].into_iter().any(|rule| self.uses(rule))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Technique::ALL.into_iter().fold(Self::PAPER, Self::with)
    }
}
