//! A request's zones, checked.

use super::id_or_position;
use crate::api::{Error, limits, location, proto};
use crate::model::{Map, Zone};

pub fn decode(map: &Map, index: usize, given: &proto::Zone) -> Result<Zone, Error> {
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
