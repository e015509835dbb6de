//! What the binary carries: a demo warehouse, tasks for it, and trained rankers and guidance.

use std::sync::{Arc, LazyLock, OnceLock};

use crate::cbs::select::Ranker;
use crate::formats::site::movingai;
use crate::formats::{guidance, peek_map, ranker, scenario};
use crate::guidance::Guidance;
use crate::model::{Agent, Fingerprint, Map, Problem};

const DEMO_MAP: &str = include_str!("../examples/demo.map");
const DEMO_TASKS: &str = include_str!("../examples/demo.scen");

pub static RANKERS: LazyLock<Shipped<Ranker>> =
    LazyLock::new(|| Shipped::new(&include!(concat!(env!("OUT_DIR"), "/ranker.rs")), ranker::parse));
pub static GUIDANCE: LazyLock<Shipped<Guidance>> =
    LazyLock::new(|| Shipped::new(&include!(concat!(env!("OUT_DIR"), "/guidance.rs")), guidance::parse));

/// The files of one kind in `rankers/`. Each is parsed when first wanted: all would take as long as a small search.
pub struct Shipped<T> {
    files: Vec<ShippedFile<T>>,
    parse: fn(&str, &str) -> Result<T, String>,
}

struct ShippedFile<T> {
    name: &'static str,
    source: &'static str,
    map: Option<Fingerprint>,
    parsed: OnceLock<Arc<T>>,
}

impl<T> Shipped<T> {
    fn new(files: &[(&'static str, &'static str)], parse: fn(&str, &str) -> Result<T, String>) -> Self {
        let file =
            |&(name, source)| ShippedFile { name, source, map: peek_map(source), parsed: OnceLock::new() };
        Self { files: files.iter().map(file).collect(), parse }
    }

    /// By name.
    pub fn all(&self) -> impl Iterator<Item = Arc<T>> {
        self.files.iter().map(|file| self.parsed(file))
    }

    pub fn named(&self, name: &str) -> Option<Arc<T>> {
        self.files.iter().find(|file| file.name == name).map(|file| self.parsed(file))
    }

    /// Those that were trained on `map`, or the general ones.
    pub fn trained_on(&self, map: Option<Fingerprint>) -> impl Iterator<Item = Arc<T>> {
        self.files.iter().filter(move |file| file.map == map).map(|file| self.parsed(file))
    }

    fn parsed(&self, ShippedFile { name, source, parsed, .. }: &ShippedFile<T>) -> Arc<T> {
        let parse = || Arc::new((self.parse)(name, source).expect("a shipped file is well formed"));
        Arc::clone(parsed.get_or_init(parse))
    }
}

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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::cbs::Settings;
    use crate::cbs::select::Selection;
    use crate::planner::{Options, Planner, Verdict};

    #[test]
    fn each_ranker_is_for_the_engine_and_map_that_its_name_says() {
        for ranker in RANKERS.all() {
            let (name, scope) = (ranker.name(), ranker.scope());
            let engine = if name.ends_with("-paper") { Settings::PAPER } else { Settings::default() };
            assert_eq!(scope.engine, engine, "{name} is stale: run rankers/rebuild");
            assert_eq!(scope.map.is_none(), name.starts_with("general"), "{name}");
            assert!(RANKERS.trained_on(scope.map).any(|found| found == ranker), "{name}");
        }
        let for_demo: Vec<_> = RANKERS.trained_on(Some(demo_map().fingerprint())).collect();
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
        for ranker in RANKERS.all() {
            let outcome = planner.solve_with(&problem, &options, &budget(), &|| ranker.selector()).unwrap();
            assert!(matches!(outcome.verdict, Verdict::Optimal(_)), "{}", ranker.name());
            assert_eq!(outcome.lower_bound, cardinal.lower_bound);
        }
    }
}
