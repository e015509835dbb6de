//! What the binary carries: a demo warehouse, tasks for it, and trained rankers.

use std::sync::{Arc, LazyLock};

use crate::cbs::select::Ranker;
use crate::formats::{map, ranker, scenario};
use crate::model::{Agent, Map, Problem};

const DEMO_MAP: &str = include_str!("../examples/demo.map");
const DEMO_TASKS: &str = include_str!("../examples/demo.scen");

const RANKERS: [(&str, &str); 2] = [
    ("demo", include_str!("../rankers/demo.ranker.json")),
    ("general", include_str!("../rankers/general.ranker.json")),
];

/// A warehouse with packing bays on the left, racks between single-lane aisles, and chargers on the right.
pub fn demo_map() -> Map {
    map::parse(DEMO_MAP).expect("the demo map is well formed")
}

/// Robots on their way between bays and racks. `map` must be [`demo_map`].
pub fn demo_problem(map: Arc<Map>) -> Problem {
    let vertex = |cell| map.grid().and_then(|grid| grid.vertex(cell)).expect("a free cell of the demo map");
    let tasks = scenario::parse(DEMO_TASKS).expect("the demo tasks are well formed");
    let robot = |(task, number): (&scenario::Task, usize)| {
        Agent::new(format!("robot-{number:02}"), vertex(task.start), vertex(task.goal))
    };
    let agents = tasks.iter().zip(1..).map(robot).collect();
    Problem::new(map, agents)
}

/// The shipped rankers, parsed once.
pub fn rankers() -> Vec<Arc<Ranker>> {
    static PARSED: LazyLock<Vec<Arc<Ranker>>> = LazyLock::new(|| {
        let parse = |(name, source)| ranker::parse(name, source).expect("a shipped ranker is well formed");
        RANKERS.into_iter().map(parse).map(Arc::new).collect()
    });
    PARSED.clone()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cbs::select::Selection;
    use crate::planner::{Options, Planner, Verdict};
    use crate::search::Budget;

    #[test]
    fn one_ranker_is_for_the_demo_map_and_one_is_general() {
        let rankers = rankers();
        let found: Vec<_> = rankers.iter().map(|ranker| (ranker.name(), ranker.fingerprint())).collect();
        assert_eq!(found, [("demo", Some(demo_map().fingerprint())), ("general", None)]);
    }

    #[test]
    fn the_demo_needs_a_short_search_and_every_ranker_finds_the_optimum() {
        let problem = demo_problem(Arc::new(demo_map()));
        let planner = Planner::new(1 << 20);
        let options = Options { selection: Selection::Cardinal, ..Options::default() };
        let budget = || Budget::default().with_node_limit(5000);
        let cardinal = planner.solve(&problem, &options, &budget()).unwrap();
        assert!(matches!(cardinal.verdict, Verdict::Optimal(_)) && cardinal.expanded_nodes > 10);
        for ranker in rankers() {
            let outcome = planner.solve_with(&problem, &options, &budget(), &|| ranker.selector()).unwrap();
            assert!(matches!(outcome.verdict, Verdict::Optimal(_)), "{}", ranker.name());
            assert_eq!(outcome.lower_bound, cardinal.lower_bound);
        }
    }
}
