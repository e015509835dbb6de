//! What an open Drive stream knows of the fleet, and the steps that it has released.
//!
//! A stop with actions is two in the stream. The first is called as the robot arrives, so that the order has the actions
//! in good time. The second stands for the work: its waits are reported only once that is over, and until then they keep
//! the stream from releasing the way out.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::time::Instant;

use super::board::{Board, TransportRecord, TransportState};
use super::robot::{PendingStop, RobotLink, RobotRecord};
use super::setup::ControlSetup;
use super::topics::Publication;
use crate::api::proto::drive_response::task_update::State;
use crate::api::{location, proto};
use crate::model::{Action, KeepOut, VertexId};

pub struct StreamView {
    robots: BTreeMap<String, ReleasedSteps>,
    /// For each task in the stream, and each of its stops there, whether it is an arrival.
    arrivals: HashMap<String, Vec<bool>>,
    /// The tasks from this number on have not been offered.
    pub next_task: u64,
    has_answered: bool,
}

#[derive(Default)]
struct ReleasedSteps {
    /// Those that have not been made. The first `sent` of them are covered by orders.
    steps: VecDeque<ReleasedStep>,
    sent: usize,
    /// Where they end.
    end: VertexId,
    made: u64,
}

struct ReleasedStep {
    /// `None` for a wait.
    to: Option<VertexId>,
    /// The task whose next stop this reaches.
    task: Option<String>,
}

impl StreamView {
    /// For these robots, which are each at a vertex. Gives the stream's first request too.
    pub fn open(
        working: &[&RobotLink],
        keep_out: &KeepOut,
        board: &Board,
        setup: &ControlSetup,
    ) -> (Self, proto::DriveRequest) {
        let mut view =
            Self { robots: BTreeMap::new(), arrivals: HashMap::new(), next_task: 0, has_answered: false };
        let place = |vertex| Some(location::encode(&setup.map, vertex));
        let mut agents = Vec::new();
        for RobotLink { id, record, .. } in working {
            let (mut released, committed) =
                (ReleasedSteps { end: record.base[0], ..Default::default() }, committed(record, setup));
            committed.iter().for_each(|&vertex| released.push(vertex, None));
            view.robots.insert(id.clone(), ReleasedSteps { sent: committed.len(), ..released });
            let body = &setup.body;
            agents.push(proto::Agent {
                id: id.clone(),
                start: place(record.base[0]),
                heading: record.heading.filter(|_| committed.is_empty()),
                committed: committed.into_iter().filter_map(place).collect(),
                body: Some(proto::Body {
                    radius: Some(body.radius),
                    turn_rate: body.turn_rate,
                    reverses: body.reverses,
                    r#type: setup.type_of(id).into(),
                    motion: None,
                }),
                loaded: record.loaded_in_the_end(),
                ..Default::default()
            });
        }
        let closed = keep_out
            .vertices
            .iter()
            .map(|&at| (at, None))
            .chain(keep_out.moves.iter().map(|&Action { from, to }| (from, place(to))));
        let closures =
            closed.map(|(at, toward)| proto::Closure { location: place(at), toward, ..Default::default() });
        let map = Some(proto::problem::Map::MapId(setup.map_id.clone()));
        let problem = proto::Problem { map, agents, closures: closures.collect(), ..Default::default() };
        let tasks = view.new_tasks(working, board, setup);
        (
            view,
            proto::DriveRequest {
                problem: Some(problem),
                options: Some(setup.options.clone()),
                tasks,
                ..Default::default()
            },
        )
    }

    /// The progress and the tasks since the last request.
    pub fn news(
        &mut self,
        working: &[&RobotLink],
        board: &Board,
        setup: &ControlSetup,
    ) -> proto::DriveRequest {
        let progress = working.iter().filter_map(|robot| {
            let steps = self.robots.get_mut(&robot.id)?.catch_up(&robot.record)?;
            Some(proto::drive_request::Progress { agent_id: robot.id.clone(), steps, ..Default::default() })
        });
        proto::DriveRequest {
            progress: progress.collect(),
            tasks: self.new_tasks(working, board, setup),
            ..Default::default()
        }
    }

    /// One that only a held robot can do stays out. Those that have been begun come first, as they are their robots' next.
    fn new_tasks(&mut self, working: &[&RobotLink], board: &Board, setup: &ControlSetup) -> Vec<proto::Task> {
        let first = std::mem::replace(&mut self.next_task, board.next_number);
        let mut tasks = Vec::from_iter(board.open.range(first..).map(|(_, id)| &board.tasks[id]));
        tasks.retain(|task| task.owner().is_none_or(|robot| self.robots.contains_key(robot)));
        tasks.sort_by_key(|task| task.carrier.is_none());
        let task = |task: &TransportRecord| {
            let carrier = task.carrier.as_ref().and_then(|id| working.iter().find(|robot| robot.id == *id));
            let sent_to = carrier
                .filter(|robot| robot.record.stop.is_some())
                .and_then(|robot| robot.record.base.last());
            let (stops, arrivals): (Vec<_>, _) = stops(task, sent_to.copied(), setup).into_iter().unzip();
            stops.first()?;
            self.arrivals.insert(task.given.id.clone(), arrivals);
            Some(task.given.with_stops(stops, task.owner()))
        };
        tasks.into_iter().filter_map(task).collect()
    }

    pub fn take(
        &mut self,
        answer: proto::DriveResponse,
        board: &mut Board,
        setup: &ControlSetup,
    ) -> Result<(), String> {
        for release in answer.releases {
            let released =
                self.robots.get_mut(&release.agent_id).ok_or("the server released an unknown robot")?;
            for (index, step) in (0..).zip(&release.steps) {
                let is_arrival = |call: &&proto::drive_response::release::Call| {
                    let arrivals = self.arrivals.get(&call.task_id);
                    call.step == index && arrivals.and_then(|it| it.get(call.stop as usize)) == Some(&true)
                };
                let vertex = location::decode(&setup.map, Some(step)).ok();
                let vertex =
                    vertex.filter(|&to| to == released.end || setup.map.graph().has_edge(released.end, to));
                let vertex = vertex.ok_or("the server released a step that this map does not have")?;
                released.push(vertex, release.calls.iter().find(is_arrival).map(|call| call.task_id.clone()));
            }
        }
        // A new stream says which robot has a task, or what blocks it. Whatever it does not speak of waits again.
        let told = HashSet::<_>::from_iter(answer.tasks.iter().map(|update| &update.task_id));
        for id in self.arrivals.keys().filter(|id| !self.has_answered && !told.contains(id)) {
            board.set_status(id, TransportState::Waiting, None, None);
        }
        self.has_answered = true;
        for update in answer.tasks {
            let state = match update.state() {
                State::Assigned => TransportState::Assigned,
                State::Blocked => TransportState::Blocked,
                State::Refused => TransportState::Refused,
                // The robot's own state says when a task is done.
                _ => {
                    self.arrivals.remove(&update.task_id);
                    continue;
                }
            };
            let robot = Some(update.agent_id.as_str()).filter(|id| !id.is_empty());
            board.set_status(
                &update.task_id,
                state,
                robot,
                update.blocker.map(|blocker| blocker.description),
            );
        }
        Ok(())
    }

    /// The message that gives a robot its next steps, up to its next stop, if it can take one.
    pub fn next_order(
        &mut self,
        robot: &mut RobotLink,
        board: &mut Board,
        setup: &ControlSetup,
        now: Instant,
    ) -> Option<Publication> {
        let released = self.robots.get_mut(&robot.id).filter(|_| robot.record.stop.is_none())?;
        let unsent = released.steps.range(released.sent..);
        let count = unsent.clone().position(|step| step.task.is_some()).map_or(unsent.len(), |last| last + 1);
        let moves = Vec::from_iter(unsent.clone().take(count).filter_map(|step| step.to));
        let task = unsent
            .take(count)
            .find_map(|step| board.tasks.get(step.task.as_ref()?))
            .filter(|task| !task.is_over());
        let stop =
            task.and_then(|task| Some((task.given.id.clone(), task.given.stops.get(task.made)?.clone())));
        let is_news = !moves.is_empty() || stop.is_some();
        if is_news && !robot.takes(!moves.is_empty()) {
            return None;
        }
        released.sent += count;
        stop.iter().for_each(|(task, _)| board.edit(task, |task| task.carrier = Some(robot.id.clone())));
        let pending = stop.as_ref().map(|(task, stop)| {
            (
                PendingStop { task: task.clone(), action_ids: Vec::new(), loaded_after: stop.loaded_after() },
                &stop.actions[..],
            )
        });
        is_news.then(|| robot.send(&moves, pending, setup, now))
    }

    /// Whether a robot has made steps that the stream does not know of.
    pub fn has_progress(&self, robot: &RobotLink) -> bool {
        self.robots.get(&robot.id).is_some_and(|released| released.newly_made(&robot.record) > 0)
    }
}

impl ReleasedSteps {
    fn push(&mut self, vertex: VertexId, task: Option<String>) {
        let to = (std::mem::replace(&mut self.end, vertex) != vertex).then_some(vertex);
        self.steps.push_back(ReleasedStep { to, task });
    }

    /// An order has no waits, so a turn is made as soon as its node is reached.
    fn newly_made(&self, record: &RobotRecord) -> usize {
        let moves = self.steps.range(..self.sent).enumerate().filter(|(_, step)| step.to.is_some());
        let mut moves = moves.map(|(index, _)| index).rev();
        match record.base.len().saturating_sub(1) {
            0 if record.stop.is_some() => moves.next().map_or(0, |last| last + 1),
            0 => self.sent,
            ahead => moves.nth(ahead - 1).unwrap_or(0),
        }
    }

    /// The steps made in all, if they have grown.
    fn catch_up(&mut self, record: &RobotRecord) -> Option<u64> {
        let count = self.newly_made(record);
        self.steps.drain(..count);
        (self.sent, self.made) = (self.sent - count, self.made + count as u64);
        (count > 0).then_some(self.made)
    }
}

/// The moves that a robot has been sent, with time for any turn before each but the first.
fn committed(record: &RobotRecord, setup: &ControlSetup) -> Vec<VertexId> {
    let (map, base) = (&setup.map, &record.base);
    let mut steps = Vec::from_iter(base.get(1).copied());
    for &[before, at, to] in base.array_windows() {
        let courses = map.courses([before, at]).zip(map.courses([at, to]));
        let may_turn = courses.is_none_or(|([_, arrival], [course, _])| arrival != course);
        if may_turn && !map.restrictions().no_waiting.contains(&at) {
            steps.extend(std::iter::repeat_n(at, setup.body.waits(360.0).index()));
        }
        steps.push(to);
    }
    steps
}

/// What is left of a task, each with whether it is an arrival. Its robot may have been sent to its next stop already.
fn stops(
    task: &TransportRecord,
    mut sent_to: Option<VertexId>,
    setup: &ControlSetup,
) -> Vec<(proto::Stop, bool)> {
    let mut stops = Vec::new();
    for stop in task.given.stops.iter().skip(task.made) {
        let sent_to = sent_to.take().map(|vertex| location::encode(&setup.map, vertex));
        let arrival = proto::Stop {
            location: stop.place().ok(),
            dwell_steps: 0,
            loaded_after: stop.loaded_after(),
            work_time: None,
        };
        let dwell_steps = setup.options.max_released - 1;
        let work = proto::Stop {
            location: sent_to.clone().or(arrival.location.clone()),
            dwell_steps,
            ..Default::default()
        };
        stops.extend(sent_to.is_none().then_some((arrival, true)));
        stops.extend((!stop.actions.is_empty()).then_some((work, false)));
    }
    stops
}
