//! The whole fleet at one step.

use crate::model::{AgentId, Cost, IdVec, Step, VertexId};
use crate::search::{Closures, Fleet, GONE, Progress, TimedState, Waypoint};

/// Where every agent is, or `GONE`.
pub type Places = IdVec<AgentId, VertexId>;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Configuration {
    pub places: Places,
    /// Empty if nobody has a stop to make.
    pub progress: Vec<Progress>,
    /// The step, until that makes no difference any more.
    pub clock: Step,
}

impl Configuration {
    pub fn start(fleet: Fleet<'_>) -> Self {
        let starts = || fleet.tasks.iter().map(|task| task.start());
        let has_stops = fleet.tasks.iter().any(|task| !task.stops.is_empty());
        let progress = starts().filter(|_| has_stops).map(|spot| spot.progress).collect();
        Self { places: starts().map(|spot| spot.vertex).collect(), progress, clock: 0 }
    }

    #[inline]
    pub fn spot(&self, agent: AgentId) -> TimedState {
        let progress = self.progress.get(agent.index()).copied().unwrap_or_default();
        TimedState { step: self.clock, vertex: self.places[agent], progress }
    }

    #[inline]
    pub fn is_done(&self, fleet: Fleet<'_>, agent: AgentId) -> bool {
        self.places[agent] == GONE || fleet.tasks[agent].may_end(self.spot(agent))
    }

    /// Where the agent can be a step later, and still do its task. One that may leave does.
    #[inline]
    pub fn options(&self, fleet: Fleet<'_>, agent: AgentId) -> impl Iterator<Item = VertexId> + Clone {
        let (task, spot) = (&fleet.tasks[agent], self.spot(agent));
        let leaves = task.leaves() && self.is_done(fleet, agent);
        let aim = task.aim(spot.progress);
        let moves = (!leaves).then(|| task.moves(fleet.map.graph(), spot)).into_iter().flatten();
        moves
            .filter(move |&to| aim.is_none_or(|aim| aim.distances.from(to).is_some()))
            .chain(leaves.then_some(GONE))
    }
}

/// A configuration laid out for looking around in.
pub struct Floor<'a> {
    pub fleet: Fleet<'a>,
    pub now: Configuration,
    pub occupants: IdVec<VertexId, Option<AgentId>>,
    pub aims: IdVec<AgentId, Option<&'a Waypoint>>,
    /// What is closed to all who can move, if anything is.
    closures: Option<&'a Closures>,
}

impl<'a> Floor<'a> {
    pub fn new(fleet: Fleet<'a>) -> Self {
        let occupants = IdVec::filled(None, fleet.map.graph().id_bound());
        let aims = fleet.tasks.iter().map(|task| task.goal.as_ref()).collect();
        let closures = fleet.tasks.iter().map(|task| &*task.closures).find(|closures| !closures.is_empty());
        Self { fleet, now: Configuration::default(), occupants, aims, closures }
    }

    pub fn show(&mut self, next: &Configuration) {
        let present = |&(_, &vertex): &(AgentId, &VertexId)| vertex != GONE;
        self.now.places.entries().filter(present).for_each(|(_, &vertex)| self.occupants[vertex] = None);
        next.places
            .entries()
            .filter(present)
            .for_each(|(agent, &vertex)| self.occupants[vertex] = Some(agent));
        for ((aim, task), &progress) in self.aims.iter_mut().zip(self.fleet.tasks.iter()).zip(&next.progress)
        {
            *aim = task.aim(progress);
        }
        self.now.clone_from(next);
    }

    /// The stop or goal that the agent is bound for. An idle one has none.
    pub fn aim(&self, agent: AgentId) -> Option<VertexId> {
        self.aims[agent].map(|aim| aim.vertex)
    }

    /// Whether the agent is to stay at its aim for good.
    pub fn parks_at_aim(&self, agent: AgentId) -> bool {
        let task = &self.fleet.tasks[agent];
        task.parks_at().is_some() && usize::from(self.now.spot(agent).progress.stops_made) == task.stops.len()
    }

    /// How far `vertex` seems from the agent's aim, or `Cost::MAX` if there is no way.
    #[inline]
    pub fn distance(&self, agent: AgentId, vertex: VertexId) -> Cost {
        self.aims[agent].map_or(0, |aim| aim.guess(vertex).unwrap_or(Cost::MAX))
    }

    /// The open moves from `vertex`.
    pub fn ways(&self, vertex: VertexId) -> impl Iterator<Item = VertexId> {
        let all = self.fleet.map.graph().successors(vertex).iter().copied();
        all.filter(move |&to| {
            self.closures.is_none_or(|closures| closures.allows(vertex, to, self.now.clock + 1))
        })
    }

    /// The vertices from which others may come to `vertex`. At a hub, a few must stand for all.
    pub fn sources(&self, vertex: VertexId) -> &[VertexId] {
        let all = self.fleet.map.graph().predecessors(vertex);
        &all[..all.len().min(8)]
    }
}
