//! The states of one kind of robot, with its real heading in each.
//!
//! A whole plan can leave open which way a waiting robot turns. A released step cannot, so here a turn is a transition
//! of its own. States are only ever added, so their numbers last.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::budget::{Budget, Limit};
use crate::model::{Body, IdVec, Map, Rotation, StateId, VertexId, normal_heading};

/// Headings that round to the same of these parts of a degree are one.
const PARTS: f64 = 1e6;

/// With its share of the transitions and of the tables that find it.
const BYTES_PER_STATE: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Stance {
    vertex: VertexId,
    /// `None` if any move can be made at once.
    heading: Option<i32>,
    /// How its last move lets it turn.
    allowed: Rotation,
    /// The move for which it has begun to turn, if it must see that through.
    exit: Option<VertexId>,
}

impl Stance {
    fn new(vertex: VertexId, heading: Option<f64>, allowed: Rotation) -> Self {
        let parts = |degrees: f64| (normal_heading((degrees * PARTS).round() / PARTS) * PARTS).round() as i32;
        Self { vertex, heading: heading.map(parts), allowed, exit: None }
    }

    fn degrees(self) -> Option<f64> {
        self.heading.map(|parts| f64::from(parts) / PARTS)
    }
}

/// A move, or one step of a turn.
#[derive(Clone, Copy)]
pub struct Transition {
    pub state: StateId,
    pub vertex: VertexId,
}

#[derive(Clone)]
pub struct MotionGraph {
    map: Arc<Map>,
    pub body: Body,
    stances: IdVec<StateId, Stance>,
    numbers: FxHashMap<Stance, StateId>,
    vertices: IdVec<StateId, VertexId>,
    by_vertex: IdVec<VertexId, SmallVec<[StateId; 4]>>,
    may_wait: IdVec<VertexId, bool>,
    /// Where each state's transitions begin, and where the last one's end.
    offsets: Vec<u32>,
    pub transitions: Vec<Transition>,
    /// The same backward: the state that each is from, and its index.
    source_offsets: Vec<u32>,
    sources: Vec<(StateId, u32)>,
}

impl MotionGraph {
    pub fn new(map: &Arc<Map>, body: &Body, budget: &Budget) -> Result<Self, Limit> {
        let mut may_wait = IdVec::filled(true, map.graph().id_bound());
        map.restrictions().no_waiting.iter().for_each(|&vertex| may_wait[vertex] = false);
        let (stances, numbers, vertices, transitions, source_offsets, sources) = Default::default();
        let mut graph = Self {
            map: Arc::clone(map),
            body: body.clone(),
            by_vertex: IdVec::filled(SmallVec::new(), may_wait.len()),
            offsets: vec![0],
            stances,
            numbers,
            vertices,
            may_wait,
            transitions,
            source_offsets,
            sources,
        };
        // The states of a vertex are numbered together, so that a search finds them in one cache line.
        for vertex in map.vertices() {
            budget.poll().and_then(|()| budget.would_hold(graph.bytes()))?;
            let mut next = graph.len();
            for &from in map.graph().predecessors(vertex) {
                graph.number(graph.arrival([from, vertex], None, false));
            }
            while let Some(&stance) = graph.stances.get(next) {
                let turns = graph.after(stance).into_iter().filter(|after| after.vertex == vertex);
                turns.for_each(|after| _ = graph.number(after));
                next += 1;
            }
        }
        graph.link(budget)?;
        Ok(graph)
    }

    /// The state of a robot that stands somewhere, if that is one already.
    pub fn find(&self, vertex: VertexId, heading: Option<f64>) -> Option<StateId> {
        self.numbers.get(&self.standing(vertex, heading)).copied()
    }

    /// Adds the states of robots that stand somewhere, and all that follow from them.
    pub fn add(&mut self, starts: &[(VertexId, Option<f64>)], budget: &Budget) -> Result<(), Limit> {
        starts.iter().for_each(|&(vertex, heading)| _ = self.number(self.standing(vertex, heading)));
        self.link(budget)
    }

    pub fn len(&self) -> usize {
        self.stances.len()
    }

    pub fn bytes(&self) -> usize {
        self.len() * BYTES_PER_STATE + self.by_vertex.len() * 32
    }

    #[inline]
    pub fn vertex(&self, state: StateId) -> VertexId {
        self.vertices[state]
    }

    pub fn heading(&self, state: StateId) -> Option<f64> {
        self.stances[state].degrees()
    }

    pub fn states_at(&self, vertex: VertexId) -> &[StateId] {
        &self.by_vertex[vertex]
    }

    #[inline]
    pub fn may_wait(&self, vertex: VertexId) -> bool {
        self.may_wait[vertex]
    }

    /// Each with its index. A wait is no transition.
    #[inline]
    pub fn from(&self, state: StateId) -> impl Iterator<Item = (usize, Transition)> + Clone {
        let span = self.offsets[state.index()] as usize..self.offsets[state.index() + 1] as usize;
        span.clone().zip(self.transitions[span].iter().copied())
    }

    #[inline]
    pub fn sources(&self, state: StateId) -> &[(StateId, u32)] {
        &self.sources
            [self.source_offsets[state.index()] as usize..self.source_offsets[state.index() + 1] as usize]
    }

    /// The index of the transition between two states.
    pub fn between(&self, from: StateId, to: StateId) -> Option<usize> {
        self.from(from).find(|(_, transition)| transition.state == to).map(|(index, _)| index)
    }

    fn standing(&self, vertex: VertexId, heading: Option<f64>) -> Stance {
        Stance::new(vertex, heading.filter(|_| self.body.turn_rate > 0.0), Rotation::BOTH)
    }

    fn number(&mut self, stance: Stance) -> StateId {
        *self.numbers.entry(stance).or_insert_with(|| {
            let state = StateId(self.stances.len() as u32);
            self.stances.push(stance);
            self.vertices.push(stance.vertex);
            self.by_vertex[stance.vertex].push(state);
            state
        })
    }

    fn link(&mut self, budget: &Budget) -> Result<(), Limit> {
        while let Some(&stance) = self.stances.get(self.offsets.len() - 1) {
            budget.poll().and_then(|()| budget.would_hold(self.bytes()))?;
            for after in self.after(stance) {
                let state = self.number(after);
                self.transitions.push(Transition { state, vertex: after.vertex });
            }
            self.offsets.push(self.transitions.len() as u32);
        }
        let mut offsets = vec![0; self.len() + 1];
        self.transitions.iter().for_each(|transition| offsets[transition.state.index()] += 1);
        (0..self.len()).for_each(|state| offsets[state + 1] += offsets[state]);
        let mut sources = vec![(StateId(0), 0); self.transitions.len()];
        for from in self.stances.ids() {
            for (index, Transition { state, .. }) in self.from(from) {
                offsets[state.index()] -= 1;
                sources[offsets[state.index()] as usize] = (from, index as u32);
            }
        }
        (self.source_offsets, self.sources) = (offsets, sources);
        Ok(())
    }

    /// After a move. One with no course, such as a lift's, keeps the `heading`.
    fn arrival(&self, ends: [VertexId; 2], heading: Option<f64>, is_backwards: bool) -> Stance {
        if self.body.turn_rate == 0.0 {
            return self.standing(ends[1], None);
        }
        let course =
            self.map.courses(ends).map(|[_, course]| course + if is_backwards { 180.0 } else { 0.0 });
        let allowed = self.map.restrictions().rule(&self.body.vehicle_type, ends).rotation_after;
        Stance::new(ends[1], course.or(heading), allowed)
    }

    fn after(&self, stance: Stance) -> SmallVec<[Stance; 8]> {
        let (Self { map, body, .. }, Stance { vertex, allowed, exit, .. }) = (self, stance);
        let (rate, exits) = (body.turn_rate, map.graph().successors(vertex));
        let rule = |to| map.restrictions().rule(&body.vehicle_type, [vertex, to]);
        // A turn counts only toward the next move, so none may be left over for after one with no course.
        let is_free = |&to: &VertexId| {
            allowed.and(rule(to).rotation_before) == Rotation::BOTH && map.courses([vertex, to]).is_some()
        };
        let may_change_its_mind = rate > 0.0 && exits.iter().all(is_free);
        // Otherwise changes of mind in the middle of turns would lead to ever new headings.
        let has_few_headings = rate >= 45.0 && 360.0 % rate == 0.0;
        let mut found = SmallVec::<[Stance; 8]>::new();
        let mut offer = |after| {
            if after != stance && !found.contains(&after) {
                found.push(after);
            }
        };
        for &to in exits.iter().filter(|&&to| exit.is_none_or(|exit| exit == to)) {
            if !(rule(to).empty || rule(to).loaded) {
                continue;
            }
            let Some((heading, [course, _])) = stance.degrees().zip(map.courses([vertex, to])) else {
                offer(self.arrival([vertex, to], stance.degrees(), false));
                continue;
            };
            let Some(turn) = body.turn(heading, course, allowed.and(rule(to).rotation_before)) else {
                continue;
            };
            let is_ready = body.waits(turn) == 0;
            if is_ready {
                offer(self.arrival([vertex, to], None, normal_heading(heading + turn - course).abs() > 90.0));
            }
            if self.may_wait(vertex) && (!is_ready || (exit.is_some() && may_change_its_mind)) {
                let is_about_face = may_change_its_mind && (turn.abs() - 180.0).abs() * PARTS < 1.0;
                for turn in [turn, -turn].into_iter().take(1 + usize::from(is_about_face)) {
                    let is_free = may_change_its_mind && (has_few_headings || turn.abs() <= rate);
                    let turned = Stance::new(vertex, Some(heading + turn.clamp(-rate, rate)), allowed);
                    offer(Stance { exit: (!is_free).then_some(to), ..turned });
                }
            }
        }
        found
    }
}
