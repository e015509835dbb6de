//! An agent's earliest arrival among reserved paths, by a flood through time.

use std::cmp::Reverse;

use fastrand::Rng;

use super::flood::{block_count, compact};
use super::legs::{Among, Legs, Scope};
use super::{Flood, ReservationTable, Task, VertexSet, Waypoint, Word};
use crate::model::{Cost, Graph, Map, Path, Step};

/// How far a flood may fall behind an unhindered agent. A narrow flood is cheap, and usually gets through.
const FIRST_SLACK: Cost = 4;

/// A flood gives up at this many words, some milliseconds, so that its caller can heed a deadline.
const MOST_WORDS: usize = 400_000;

/// On a roadmap a word costs as much as its edges, and this many of those take as long as a word of a grid.
const EDGES_PER_WORD: usize = 16;

pub struct EarliestArrival<'m> {
    graph: &'m Graph,
    flood: Flood<'m>,
    /// For tasks that are not plain.
    legs: Legs<'m>,
    most_words: usize,
    starts: Vec<usize>,
    words: Vec<Word>,
    /// The words flooded so far: a measure of time that repeats exactly.
    pub work: u64,
}

impl<'m> EarliestArrival<'m> {
    pub fn new(map: &'m Map) -> Self {
        let edges =
            if map.grid().is_some() { 0 } else { map.graph().edge_count() / block_count(map.graph()) };
        Self {
            most_words: MOST_WORDS / (1 + edges / EDGES_PER_WORD),
            graph: map.graph(),
            flood: Flood::new(map),
            legs: Legs::new(map),
            starts: Vec::new(),
            words: Vec::new(),
            work: 0,
        }
    }

    /// A clear path that costs at most `ceiling`. It loses its time early, which leaves the way ahead to others.
    ///
    /// It is the cheapest there is, unless the goal is busy until late: then a far way round may be missed.
    pub fn path(
        &mut self,
        task: &Task,
        reserved: &ReservationTable<'_>,
        ceiling: Cost,
        rng: &mut Rng,
    ) -> Option<Path> {
        let floor = task.lower_bound().max(task.parks_at().map_or(0, |goal| reserved.free_from(goal)));
        let (ceiling, mut leash) = (ceiling.min(reserved.horizon()), FIRST_SLACK);
        if floor > ceiling {
            return None;
        }
        loop {
            let scope = Scope { earliest: floor, latest: ceiling.min(floor + leash), leash };
            let found = match task.plain() {
                Some(goal) => self
                    .sweep(task, goal, reserved, scope)
                    .map(|cost| self.trace(task, goal, reserved, cost, rng)),
                None => self.by_legs(task, reserved, scope, rng),
            };
            match found {
                Ok(path) => return Some(path).filter(|path| !reserved.closes_ring(path)),
                Err(Blocked::WithinSlack) if task.shortest + leash < ceiling => leash *= 4,
                Err(_) => return None,
            }
        }
    }

    fn by_legs(
        &mut self,
        task: &Task,
        reserved: &ReservationTable<'_>,
        scope: Scope,
        rng: &mut Rng,
    ) -> Result<Path, Blocked> {
        let way = &mut Among { reserved, most_words: 2 * self.most_words };
        let cost = self.legs.flood(task, way, scope);
        self.work += self.legs.size() as u64;
        let cost = cost.map_err(|_| Blocked::TooWide)?.ok_or(Blocked::WithinSlack)?;
        self.work += 6 * u64::from(cost);
        // The trace may have reached the end by waiting there.
        Ok(task.trim(&self.legs.trace(task, way, cost, rng)).to_vec())
    }

    /// An agent whose goal is busy until late keeps within the leash of it, and does not roam the whole map.
    fn sweep(
        &mut self,
        task: &Task,
        goal: &Waypoint,
        reserved: &ReservationTable<'_>,
        Scope { earliest, latest, leash }: Scope,
    ) -> Result<Step, Blocked> {
        self.words.clear();
        self.words.push(Word::of(task.prefix[0]));
        self.starts.clear();
        self.starts.push(0);
        for step in 0..=latest {
            let start = self.starts[step as usize];
            self.starts.push(self.words.len());
            self.work += (self.words.len() - start) as u64 + 2;
            if step >= earliest && self.words[start..].holds(goal.vertex) {
                return Ok(step);
            }
            if self.words.len() > self.most_words {
                return Err(Blocked::TooWide);
            }
            if step == latest || self.words.len() == start {
                break;
            }
            let next = self.words.len();
            reserved.advance(&mut self.flood, &mut self.words, start, step + 1);
            let radius = (task.shortest.saturating_sub(step + 1) + leash).min(latest - step - 1);
            goal.distances.keep_within(&mut self.words[next..], radius);
            compact(&mut self.words, next);
        }
        Err(Blocked::WithinSlack)
    }

    fn trace(
        &mut self,
        task: &Task,
        goal: &Waypoint,
        reserved: &ReservationTable<'_>,
        cost: Cost,
        rng: &mut Rng,
    ) -> Path {
        let mut path = vec![goal.vertex; cost as usize + 1];
        for step in (1..cost).rev() {
            let to = path[step as usize + 1];
            let level = &self.words[self.starts[step as usize]..self.starts[step as usize + 1]];
            let sources = self.graph.predecessors(to).iter().copied().chain([to]);
            let open = sources.filter(|&from| level.holds(from) && !reserved.is_swap(from, to, step + 1));
            let best = open.min_by_key(|&from| (Reverse(goal.distances.from(from)), rng.u8(..)));
            path[step as usize] = best.expect("the flood came from somewhere");
        }
        path[0] = task.prefix[0];
        self.work += 6 * u64::from(cost);
        path
    }
}

enum Blocked {
    WithinSlack,
    TooWide,
}
