//! What the features are called, the paper's Table 6 first, and which are computed together.

use std::ops::Range;

/// Ranker files refer to features by these names, so a name never changes and new ones go at the end.
const NAMES: &[&str] = &[
    "edge_conflict",
    "vertex_conflict",
    "cardinal",
    "semi_cardinal",
    "non_cardinal",
    "agent_resolved_min",
    "agent_resolved_max",
    "agent_resolved_sum",
    "vertex_resolved_min",
    "vertex_resolved_max",
    "vertex_resolved_sum",
    "agent_conflicts_min",
    "agent_conflicts_max",
    "agent_conflicts_sum",
    "step",
    "step_over_makespan",
    "cost_min",
    "cost_max",
    "cost_sum",
    "cost_difference",
    "cost_ratio",
    "delay_min",
    "delay_max",
    "cost_over_shortest_min",
    "cost_over_shortest_max",
    "cost_over_node_cost_min",
    "cost_over_node_cost_max",
    "none_at_goal",
    "any_at_goal",
    "cost_minus_step_min",
    "cost_minus_step_max",
    "cost_over_step_min",
    "cost_over_step_max",
    "conflicts_in_space_time_0",
    "conflicts_in_space_time_1",
    "conflicts_in_space_time_2",
    "conflicts_in_space_time_3",
    "conflicts_in_space_time_4",
    "conflicts_in_space_time_5",
    "agents_in_space_time_0",
    "agents_in_space_time_1",
    "agents_in_space_time_2",
    "agents_in_space_time_3",
    "agents_in_space_time_4",
    "agents_in_space_time_5",
    "conflicts_in_space_0",
    "conflicts_in_space_1",
    "conflicts_in_space_2",
    "conflicts_in_space_3",
    "conflicts_in_space_4",
    "conflicts_in_space_5",
    "mdd_width_2_before_min",
    "mdd_width_2_before_max",
    "mdd_width_1_before_min",
    "mdd_width_1_before_max",
    "mdd_width_min",
    "mdd_width_max",
    "mdd_width_1_after_min",
    "mdd_width_1_after_max",
    "mdd_width_2_after_min",
    "mdd_width_2_after_max",
    "vertices_in_space_1",
    "vertices_in_space_2",
    "vertices_in_space_3",
    "vertices_in_space_4",
    "vertices_in_space_5",
    "dependency_weight",
    "target",
    "corridor",
    "rectangle",
    "partners_min",
    "partners_max",
    "dependency_sum_min",
    "dependency_sum_max",
    "group_size",
    "history_product",
    "history_both_gain",
    "history_either_gains",
    "history_latest",
    "history_probes",
    "history_fresh",
    "history_age",
];

/// The length of a row of features.
pub const FEATURE_COUNT: usize = NAMES.len();

/// The features in the order of a row. The paper's feature `n` is at index `n - 1`.
pub fn feature_names() -> &'static [&'static str] {
    NAMES
}

pub const KIND: Range<usize> = 0..5;
pub const RESOLVED: Range<usize> = 5..11;
pub const AGENT_CONFLICTS: Range<usize> = 11..14;
pub const COSTS: Range<usize> = 14..33;
pub const CONFLICTS_IN_SPACE_TIME: Range<usize> = 33..39;
pub const AGENTS_IN_SPACE_TIME: Range<usize> = 39..45;
pub const CONFLICTS_IN_SPACE: Range<usize> = 45..51;
pub const MDD_WIDTHS: Range<usize> = 51..61;
pub const VERTICES_IN_SPACE: Range<usize> = 61..66;
pub const DEPENDENCY_WEIGHT: Range<usize> = 66..67;
pub const SYMMETRY: Range<usize> = 67..70;
pub const DEPENDENCIES: Range<usize> = 70..75;
pub const HISTORY: Range<usize> = 75..82;

/// Which groups to compute.
#[derive(Clone, Copy)]
pub struct Groups {
    pub kind: bool,
    pub resolved: bool,
    pub agent_conflicts: bool,
    pub costs: bool,
    pub nearby_conflicts: bool,
    pub nearby_agents: bool,
    pub mdd_widths: bool,
    pub nearby_vertices: bool,
    pub dependency_weight: bool,
    pub symmetry: bool,
    pub dependencies: bool,
    pub history: bool,
}

impl Groups {
    /// The groups with a feature whose index is `wanted`.
    pub fn covering(wanted: impl Fn(usize) -> bool) -> Self {
        let any = |mut group: Range<usize>| group.any(&wanted);
        Self {
            kind: any(KIND),
            resolved: any(RESOLVED),
            agent_conflicts: any(AGENT_CONFLICTS),
            costs: any(COSTS),
            nearby_conflicts: any(CONFLICTS_IN_SPACE_TIME) || any(CONFLICTS_IN_SPACE),
            nearby_agents: any(AGENTS_IN_SPACE_TIME),
            mdd_widths: any(MDD_WIDTHS),
            nearby_vertices: any(VERTICES_IN_SPACE),
            dependency_weight: any(DEPENDENCY_WEIGHT),
            symmetry: any(SYMMETRY),
            dependencies: any(DEPENDENCIES),
            history: any(HISTORY),
        }
    }
}
