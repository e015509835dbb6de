//! A request's zones, checked.

use std::collections::HashMap;

use super::id_or_position;
use crate::api::limits::{self, MAX_ZONE_DEPTH};
use crate::api::{Error, Refusal, location, proto};
use crate::model::{Map, Zone};

pub fn decode(map: &Map, given: &[proto::Zone]) -> Result<Vec<Zone>, Error> {
    let (mut zones, mut depths) = (Vec::new(), HashMap::new());
    for (index, given) in given.iter().enumerate() {
        let zone = zone(map, index, given)?;
        for &vertex in &zone.vertices {
            if *depths.entry(vertex).and_modify(|depth| *depth += 1).or_insert(1) > MAX_ZONE_DEPTH {
                let (id, place) = (&zone.id, map.describe(vertex));
                let fault = format!(
                    "zone {id:?}: {place} is over the limit of {MAX_ZONE_DEPTH} zones for one location"
                );
                return Err(
                    Error::invalid(format_args!("problem.zones[{index}]"), fault).because(Refusal::Limit)
                );
            }
        }
        zones.push(zone);
    }
    Ok(zones)
}

fn zone(map: &Map, index: usize, given: &proto::Zone) -> Result<Zone, Error> {
    limits::check_id(format_args!("problem.zones[{index}].id"), &given.id)?;
    let id = id_or_position(&given.id, index);
    let vertex = |(place, given)| {
        location::decode(map, Some(given)).map_err(|fault| {
            let field = format_args!("problem.zones[{index}].locations[{place}]");
            Error::invalid(field, format!("zone {id:?}: the location {fault}"))
        })
    };
    let mut vertices = given.locations.iter().enumerate().map(vertex).collect::<Result<Vec<_>, _>>()?;
    vertices.sort_unstable();
    vertices.dedup();
    Ok(Zone { id, vertices, edges: Vec::new() })
}
