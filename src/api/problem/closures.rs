//! A request's closures, checked.

use std::collections::{BTreeMap, BTreeSet};

use super::body;
use crate::api::limits::MAX_CLOSURE_STEP;
use crate::api::{Error, location, proto};
use crate::model::{Closure, Map, Step};

type ClosuresByType = BTreeMap<String, Vec<Closure>>;

/// Those for all agents, and those for some types only.
pub fn decode(map: &Map, given: &[proto::Closure]) -> Result<(Vec<Closure>, ClosuresByType), Error> {
    let (mut for_all, mut by_type) = (Vec::new(), ClosuresByType::new());
    for (index, given) in given.iter().enumerate() {
        let mut types = BTreeSet::new();
        for (position, name) in given.types.iter().enumerate() {
            let field = format_args!("problem.closures[{index}].types[{position}]");
            types.insert(body::vehicle_type(map, name).map_err(|fault| Error::invalid(field, fault))?);
        }
        let Some(closure) = closure(map, index, given)? else { continue };
        if types.is_empty() {
            for_all.push(closure);
        }
        for name in types {
            by_type.entry(name).or_default().push(closure);
        }
    }
    Ok((for_all, by_type))
}

/// `None` if it closes nothing: its interval is empty, or it closes a one-way lane in the other direction.
fn closure(map: &Map, index: usize, given: &proto::Closure) -> Result<Option<Closure>, Error> {
    let refuse =
        |field: &str, fault: String| Error::invalid(format_args!("problem.closures[{index}].{field}"), fault);
    let &proto::Closure { from_step: first, until_step, .. } = given;
    for (field, step) in [("from_step", Some(first)), ("until_step", until_step)] {
        if let Some(step) = step.filter(|&step| step > MAX_CLOSURE_STEP) {
            let fault =
                format!("{step} is over the limit of {MAX_CLOSURE_STEP}; for good, leave until_step unset");
            return Err(refuse(field, fault));
        }
    }
    if let Some(until) = until_step.filter(|&until| until < first) {
        return Err(refuse("until_step", format!("{until} is before from_step, {first}")));
    }
    let place = |field, given| location::decode(map, given).map_err(|fault| refuse(field, fault));
    let vertex = place("location", given.location.as_ref())?;
    let mut toward = None;
    if let Some(given) = &given.toward {
        let far = place("toward", Some(given))?;
        toward = match (location::closed_move(map, vertex, far), location::closed_move(map, far, vertex)) {
            (Some((_, next)), _) => Some(next),
            (None, Some(_)) => return Ok(None),
            (None, None) => {
                let fault = format!("no lane joins {} and {}", map.describe(vertex), map.describe(far));
                return Err(refuse("toward", fault));
            }
        };
    }
    let last = || until_step.map_or(Step::MAX, |until| Step(until - 1));
    Ok((until_step != Some(first)).then(|| Closure { vertex, toward, first: Step(first), last: last() }))
}
