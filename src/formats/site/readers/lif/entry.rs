//! What a node's or an edge's entry for a vehicle type allows.

use super::trajectory::Nurbs;
use crate::formats::excerpt;
use crate::formats::site::contents::Notes;
use crate::formats::syntax::tree::Field;
use crate::model::{EdgeRule, MoveRule, Rotation};

const TYPE_KEYS: [&str; 3] = ["vehicleTypeId", "mobileRobotTypeId", "mobileRobotTypes"];
#[rustfmt::skip]
const EDGE_KEYS: &[&str] = &["rotationAllowed", "rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed",
    "maxSpeed", "loadRestriction", "trajectory", "reentryAllowed", "orientationType"];

pub struct EdgeEntry {
    pub rule: EdgeRule,
    pub speed_limit: Option<f64>,
    /// One that is not valid does not keep the file from loading.
    pub trajectory: Option<Result<Nurbs, String>>,
}

/// A type of version 2 is named `manufacturer.seriesName`.
pub fn types(entry: &Field<'_>) -> Result<Vec<String>, String> {
    let ids = [entry.get(TYPE_KEYS[0]).label()?, entry.get(TYPE_KEYS[1]).label()?];
    let pair = |kind: Field<'_>| {
        Ok(format!("{}.{}", kind.get("manufacturer").text()?, kind.get("seriesName").text()?))
    };
    ids.into_iter().flatten().map(Ok).chain(entry.get(TYPE_KEYS[2]).items()?.map(pair)).collect()
}

pub fn of_node(entry: &Field<'_>, notes: &mut Notes) -> Result<(), String> {
    note_the_rest(entry, "a node", &[], notes)
}

pub fn of_edge(entry: &Field<'_>, notes: &mut Notes) -> Result<EdgeEntry, String> {
    note_the_rest(entry, "an edge", EDGE_KEYS, notes)?;
    if !allows(entry.get("reentryAllowed"))? {
        notes.leave_unheeded("\"reentryAllowed\": false of an edge");
    }
    let load = entry.get("loadRestriction");
    load.entries().map(drop)?;
    let (empty, loaded) = (allows(load.get("unloaded"))?, allows(load.get("loaded"))?);
    if loaded {
        notes.leave_others_unheeded(&load, "an edge", &["unloaded", "loaded"]);
    }
    let whole = MoveRule {
        empty,
        loaded,
        rotation_before: rotation(entry.get("rotationAtStartNodeAllowed"))?,
        rotation_after: rotation(entry.get("rotationAtEndNodeAllowed"))?,
    };
    let rotation_inside = if allows(entry.get("rotationAllowed"))? { Rotation::BOTH } else { Rotation::NONE };
    Ok(EdgeEntry {
        rule: EdgeRule { whole, rotation_inside },
        speed_limit: speed_limit(entry.get("maxSpeed"), notes)?,
        trajectory: entry.get("trajectory").filled().map(|field| Nurbs::read(&field)),
    })
}

/// All that an entry holds is a rule for its type, so a key that is not known counts as one.
fn note_the_rest(entry: &Field<'_>, owner: &str, read: &[&str], notes: &mut Notes) -> Result<(), String> {
    notes.leave_others_unheeded(entry, owner, &[read, &TYPE_KEYS, &["actions"]].concat());
    for action in entry.get("actions").items()? {
        let requirement = action.get("requirementType").label()?;
        let is_optional = requirement.is_none_or(|word| word.trim().eq_ignore_ascii_case("OPTIONAL"));
        if is_optional && action.get("required").flag() != Ok(true) {
            notes.ignore(format!("an optional action of {owner}"));
        } else {
            notes.leave_unheeded(format!("a required or conditional action of {owner}"));
        }
    }
    Ok(())
}

fn allows(field: Field<'_>) -> Result<bool, String> {
    field.filled().map_or(Ok(true), |field| field.flag())
}

fn rotation(field: Field<'_>) -> Result<Rotation, String> {
    let Some(word) = field.clone().label()? else { return Ok(Rotation::BOTH) };
    match word.trim().to_ascii_uppercase().as_str() {
        "BOTH" => Ok(Rotation::BOTH),
        "NONE" => Ok(Rotation::NONE),
        "CW" => Ok(Rotation { clockwise: true, counter_clockwise: false }),
        "CCW" => Ok(Rotation { clockwise: false, counter_clockwise: true }),
        _ => Err(field.fault(format_args!("expected NONE, CW, CCW or BOTH, found {}", excerpt(&word)))),
    }
}

fn speed_limit(field: Field<'_>, notes: &mut Notes) -> Result<Option<f64>, String> {
    let Some(field) = field.filled() else { return Ok(None) };
    let speed = field.number()?;
    if speed < 0.0 {
        return Err(field.fault(format_args!("expected metres a second, from 0, found {speed}")));
    }
    if speed == 0.0 {
        notes.leave_unheeded("a \"maxSpeed\" of 0, which is taken for no limit");
    }
    Ok((speed > 0.0).then_some(speed))
}
