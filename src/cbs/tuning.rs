//! How much effort the search spends on what. A ranker may bring its own values. None changes the cost of a plan.

use crate::parameters::parameters;

parameters! {
    /// The usual values are those of the selectors that need no training.
    SearchTuning {
        /// A split with no pseudo-cost is probed if its score is within this of the best, in lengths of the weights.
        probe_margin = 10.0, in [0.001, 10.0];
        /// The chosen split is probed again once this many splits have passed for each probe that it has had.
        reprobe = 0.01, in [0.01, 100.0];
        /// Added to each child's gain, which keeps one in the product when the other is zero.
        epsilon = 0.1, in [0.01, 10.0];
        /// A pseudo-cost covers about this many of the latest probes, since gains change as the search goes deeper.
        memory = 4.0, in [1.0, 32.0];
        /// After this many splits a pair's search gives its lower bound, which is a valid weight too.
        pair_splits = 64.0, in [2.0, 512.0];
        /// The most bitmap words for finding the barriers of two agents that are not dependent.
        mutex_effort = 5000.0, in [1.0, 100_000.0];
        /// Two groups merge if this many nodes, plus a quarter of what they took to solve, do not make them fit.
        replan_nodes = 5.0, in [1.0, 500.0];
        /// Groups that took this many nodes also take in all that they conflict with, to be solved less often.
        merge_all_nodes = 1e7, in [4.0, 1e7];
        /// The vertices of an MDD that are searched for a path with fewer collisions, before one is settled for.
        route_patience = 2000.0, in [20.0, 20_000.0];
        /// The most bitmap words in a dependence test. The usual is enough for two agents that cross a hall of 200 x 200.
        dependence_effort = 1.5e6, in [1000.0, 1.5e6];
        /// Multiplies the work that nogood learning gets for each node of a small tree.
        nogood_effort = 1.0, in [0.02, 10.0];
    }
}
