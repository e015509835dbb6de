//! Takes out the berths that cut others off.
//!
//! Each berth is chosen so that it alone cuts no way. But a few together still can: every run between two parts of the
//! site may pass a third berth, and no robot can then be pushed from one part to the other.

use rustc_hash::FxHashMap;

use super::berths::Berths;
use super::components::components;
use super::runs::{Run, RunFinder};
use crate::budget::{Budget, Limit};
use crate::model::{Body, Map, Stance};

/// `body` says which lanes are open.
pub fn thin_out(berths: &mut Berths, map: &Map, body: &Body, budget: &Budget) -> Result<(), Limit> {
    let body = &Body { vehicle_type: body.vehicle_type.clone(), ..Body::default() };
    while berths.has_shadows() {
        budget.poll()?;
        let runs = |takes_wide_runs: bool| {
            let finder = RunFinder { map, berths, body, takes_wide_runs };
            let starts = map.vertices().filter(|&place| berths.contains(place));
            starts.flat_map(move |start| finder.runs(start, Stance::at_start(None), None, |_| true))
        };
        let parts = components(map.graph().id_bound(), runs(false).map(|run| [run.path[0].0, run.end().0]));
        let ends = |run: &Run| [run.path[0], run.end()].map(|berth| parts[berth.index()].number);
        let mut in_the_way = FxHashMap::default();
        let mut own_parts =
            map.vertices().filter(|&place| berths.contains(place)).map(|berth| parts[berth.index()].number);
        if own_parts.next().is_some_and(|first| own_parts.any(|other| other != first)) {
            for run in runs(true).filter(|run| !run.shadows.is_empty() && ends(run)[0] != ends(run)[1]) {
                let [from, to] = ends(&run);
                in_the_way.entry([from.min(to), from.max(to)]).or_insert(run.shadows[0]);
            }
        }
        if in_the_way.is_empty() {
            break;
        }
        berths.remove(in_the_way.into_values());
    }
    Ok(())
}
