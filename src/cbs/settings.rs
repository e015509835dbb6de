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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub heuristic: Heuristic,
}

impl Settings {
    /// CBSH2 with WDG, as Huang, Dilkina and Koenig ran it.
    pub const PAPER: Self = Self { heuristic: Heuristic::Wdg };
}

impl Default for Settings {
    fn default() -> Self {
        Self::PAPER
    }
}
