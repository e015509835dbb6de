//! What the binary carries: a demo warehouse, tasks for it, and trained rankers.

use std::sync::{Arc, OnceLock};

use crate::cbs::select::Ranker;
use crate::formats::site::movingai;
use crate::formats::{ranker, scenario};
use crate::model::{Agent, Fingerprint, Map, Problem};

const DEMO_MAP: &str = include_str!("../examples/demo.map");
const DEMO_TASKS: &str = include_str!("../examples/demo.scen");

/// The name and text of every ranker in `rankers/`.
const RANKERS: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/rankers.rs"));

/// A warehouse with packing bays on the left, racks between single-lane aisles, and chargers on the right.
pub fn demo_map() -> Map {
    movingai::parse(DEMO_MAP).expect("the demo map is well formed")
}

/// Robots on their way between bays and racks. `map` must be [`demo_map`].
pub fn demo_problem(map: Arc<Map>) -> Problem {
    let vertex = |cell| map.grid().and_then(|grid| grid.vertex(cell)).expect("a free cell of the demo map");
    let tasks = scenario::parse(DEMO_TASKS).expect("the demo tasks are well formed");
    let robot = |(task, number): (&scenario::ScenarioTask, usize)| {
        Agent::new(format!("robot-{number:02}"), vertex(task.start), vertex(task.goal))
    };
    let agents = tasks.iter().zip(1..).map(robot).collect();
    Problem::new(map, agents)
}

/// Every shipped ranker, by name.
pub fn rankers() -> Vec<Arc<Ranker>> {
    (0..RANKERS.len()).map(parsed).collect()
}

pub fn ranker(name: &str) -> Option<Arc<Ranker>> {
    RANKERS.iter().position(|&(known, _)| known == name).map(parsed)
}

/// The shipped rankers that were trained on `map`, or the general ones.
pub fn rankers_for(map: Option<Fingerprint>) -> impl Iterator<Item = Arc<Ranker>> {
    static MAPS: OnceLock<Vec<Option<Fingerprint>>> = OnceLock::new();
    let maps = MAPS.get_or_init(|| RANKERS.iter().map(|(_, source)| ranker::peek_map(source)).collect());
    (0..RANKERS.len()).filter(move |&index| maps[index] == map).map(parsed)
}

/// Each ranker is parsed when first wanted: parsing all would take as long as a small search.
fn parsed(index: usize) -> Arc<Ranker> {
    static PARSED: [OnceLock<Arc<Ranker>>; RANKERS.len()] = [const { OnceLock::new() }; RANKERS.len()];
    let (name, source) = RANKERS[index];
    let parse = || Arc::new(ranker::parse(name, source).expect("a shipped ranker is well formed"));
    Arc::clone(PARSED[index].get_or_init(parse))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::cbs::Settings;
    use crate::cbs::select::Selection;
    use crate::planner::{Options, Planner, Verdict};

    #[test]
    fn each_ranker_is_for_the_engine_and_map_that_its_name_says() {
        for ranker in rankers() {
            let (name, scope) = (ranker.name(), ranker.scope());
            let engine = if name.ends_with("-paper") { Settings::PAPER } else { Settings::default() };
            assert_eq!(scope.engine, engine, "{name} is stale: run rankers/rebuild");
            assert_eq!(scope.map.is_none(), name.starts_with("general"), "{name}");
            assert!(rankers_for(scope.map).any(|found| found == ranker), "{name}");
        }
        let for_demo: Vec<_> = rankers_for(Some(demo_map().fingerprint())).collect();
        assert_eq!(for_demo.iter().map(|ranker| ranker.name()).collect::<Vec<_>>(), ["demo", "demo-paper"]);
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
