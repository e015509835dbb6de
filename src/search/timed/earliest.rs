//! An agent's earliest arrival among reserved paths.

use super::legs::{Scope, TimedFlood};
use super::obstacles::Reserved;
use super::trace::TraceStyle;
use crate::model::{Map, Path, Step};
use crate::search::flood::block_count;
use crate::search::tables::ReservationTable;
use crate::search::task::Task;

/// How far a flood may fall behind an unhindered agent. A narrow flood is cheap, and usually gets through.
const FIRST_LEASH: Step = Step(4);

/// A flood gives up at this many words, some milliseconds, so that its caller can heed a deadline.
const MOST_WORDS: usize = 400_000;

/// On a roadmap a word costs as much as its edges, and this many of those take as long as a word of a grid.
const EDGES_PER_WORD: usize = 16;

pub struct EarliestArrival<'m> {
    flood: TimedFlood<'m>,
    most_words: usize,
    /// The words flooded so far: a measure of time that repeats exactly.
    pub work: u64,
}

impl<'m> EarliestArrival<'m> {
    pub fn new(map: &'m Map) -> Self {
        let edges =
            if map.grid().is_some() { 0 } else { map.graph().edge_count() / block_count(map.graph()) };
        Self { flood: TimedFlood::new(map), most_words: MOST_WORDS / (1 + edges / EDGES_PER_WORD), work: 0 }
    }

    /// A clear path that ends by `latest`.
    ///
    /// It is the shortest there is, unless the goal is busy until late. The agent then keeps near its goal and
    /// does not roam the whole map, so a far way round may be missed.
    pub fn path(
        &mut self,
        task: &Task,
        table: &ReservationTable<'_>,
        latest: Step,
        mut style: TraceStyle<'_>,
    ) -> Option<Path> {
        let earliest = task.min_length().max(task.parks_at().map_or(Step(0), |goal| table.free_from(goal)));
        let (latest, mut leash) = (latest.min(table.horizon()), FIRST_LEASH);
        let most_words = self.most_words * if task.plain().is_some() { 1 } else { 2 };
        let obstacles = &mut Reserved { table, most_words };
        // Another's committed move may sweep where this one's end, and then it cannot go on.
        let release = task.release();
        let is_trapped =
            || table.blocks(release.vertex, release.step) && !(task.leaves() && task.is_done(release));
        (earliest <= latest && !is_trapped()).then_some(())?;
        loop {
            let found = self.flood.run(
                task,
                obstacles,
                Scope { earliest, latest: latest.min(earliest + leash), leash },
            );
            self.work += self.flood.size() as u64;
            if let Some(length) = found.ok()? {
                self.work += 6 * u64::from(length.0);
                let mut path = self.flood.trace(task, obstacles, length, &mut style);
                if task.plain().is_none() {
                    // The trace may have reached the end by waiting there.
                    path.truncate(task.trim(&path).len());
                }
                return Some(path).filter(|path| !table.closes_cycle(path));
            }
            (task.shortest + leash < latest).then_some(())?;
            leash.0 *= 4;
        }
    }
}
