//! What a driver decided, as a response.

use tonic::Code;

use crate::api::proto::blocker::Reason;
use crate::api::proto::drive_response::task_update::State;
use crate::api::proto::drive_response::{self, release};
use crate::api::{Error, Refusal, location, proto};
use crate::budget::Limit;
use crate::fleet::{DriveAnswer, DriveError, Release, TaskState, TaskUpdate};
use crate::model::Map;

/// `stats` has the times and the selector.
pub fn encode(map: &Map, answer: DriveAnswer, stats: proto::SolveStats) -> proto::DriveResponse {
    let DriveAnswer { releases, updates, warnings, expanded_nodes, selection_time, .. } = answer;
    proto::DriveResponse {
        releases: releases.into_iter().map(|given| release(map, given)).collect(),
        tasks: updates.into_iter().map(|given| update(map, given)).collect(),
        warnings,
        stats: Some(proto::SolveStats {
            expanded_nodes,
            selection_time: Some(selection_time.into()),
            ..stats
        }),
    }
}

fn release(map: &Map, Release { robot, steps, headings, calls }: Release) -> drive_response::Release {
    let call = |(step, task_id, stop): (usize, _, usize)| release::Call {
        step: step as u32,
        task_id,
        stop: stop as u32,
    };
    let (steps, calls) = (location::encode_path(map, &steps), calls.into_iter().map(call).collect());
    drive_response::Release { agent_id: robot, steps, headings, calls }
}

fn update(map: &Map, TaskUpdate { task, state, robot, cause, .. }: TaskUpdate) -> drive_response::TaskUpdate {
    let state = match state {
        TaskState::Assigned => State::Assigned,
        TaskState::Blocked => State::Blocked,
        TaskState::Done => State::Done,
        TaskState::Cancelled => State::Cancelled,
        TaskState::Refused => State::Refused,
    };
    let blocker = cause.map(|(description, place)| proto::Blocker {
        reason: if state == State::Blocked { Reason::Unreachable } else { Reason::Unspecified }.into(),
        agent_ids: robot.iter().cloned().collect(),
        location: place.map(|place| location::encode(map, place)),
        description,
    });
    drive_response::TaskUpdate {
        task_id: task,
        state: state.into(),
        agent_id: robot.unwrap_or_default(),
        blocker,
    }
}

impl From<DriveError> for Error {
    fn from(error: DriveError) -> Self {
        match error {
            DriveError::Invalid { field, fault } => Self::invalid(field, fault),
            DriveError::Limit(Limit::Memory) => {
                let fault =
                    "the fleet and its tasks need more memory than a stream has (memory_limit, total_memory)";
                Self::new(Code::ResourceExhausted, fault).because(Refusal::Limit)
            }
            DriveError::Limit(limit) => limit.into(),
            DriveError::Fault(_) => Self::new(Code::Internal, error),
        }
    }
}
