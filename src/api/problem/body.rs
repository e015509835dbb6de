//! A request's bodies, checked against the map.

use std::cell::OnceCell;

use crate::api::limits::{
    FARTHEST, LEAST_ACCELERATION, LEAST_SPEED, LEAST_TURN_RATE, LEAST_TURN_SPEED, MAX_BODIES, MAX_RADIUS,
    MAX_RADIUS_IN_CELLS, MAX_SPEED,
};
use crate::api::{Error, proto};
use crate::formats::{MAX_ID_BYTES, excerpt};
use crate::model::{Agent, Body, Map, Motion, Point, Problem, ROUNDING, VertexId};

/// What is wrong with a body. The fault follows the field's name.
pub struct BodyFault {
    /// Such as `body.radius`.
    pub field: &'static str,
    pub fault: String,
}

/// The different bodies of one problem.
pub struct Bodies<'m> {
    map: &'m Map,
    checked: Vec<Body>,
    /// The first vertex that has no usable position.
    unplaced: OnceCell<Option<VertexId>>,
}

impl<'m> Bodies<'m> {
    pub fn new(map: &'m Map) -> Self {
        Self { map, checked: Vec::new(), unplaced: OnceCell::new() }
    }

    pub fn decode(&mut self, given: &proto::Body) -> Result<Body, BodyFault> {
        let at = |field| move |fault| BodyFault { field, fault };
        let body = Body {
            radius: given.radius.unwrap_or(self.map.restrictions().default_radius),
            turn_rate: given.turn_rate,
            reverses: given.reverses,
            vehicle_type: vehicle_type(self.map, &given.r#type).map_err(at("body.type"))?,
            motion: given.motion.map(Motion::from),
        };
        if self.checked.contains(&body) {
            return Ok(body);
        }
        self.check_radius(body.radius).map_err(at("body.radius"))?;
        check_rate(body.turn_rate, "degrees a step", LEAST_TURN_RATE).map_err(at("body.turn_rate"))?;
        self.check_positions(body.turn_rate).map_err(at("body.turn_rate"))?;
        if let Some(Motion { max_speed, acceleration, turn_speed }) = body.motion {
            self.check_speed(max_speed).map_err(at("body.motion.max_speed"))?;
            check_rate(acceleration, "metres a second squared", LEAST_ACCELERATION)
                .map_err(at("body.motion.acceleration"))?;
            check_rate(turn_speed, "degrees a second", LEAST_TURN_SPEED)
                .map_err(at("body.motion.turn_speed"))?;
        }
        if self.checked.len() == MAX_BODIES {
            return Err(at("body")(format!(
                "is over the limit of {MAX_BODIES} different bodies in a problem; give like robots the largest of their radii"
            )));
        }
        self.checked.push(body.clone());
        Ok(body)
    }

    fn check_radius(&self, radius: f64) -> Result<(), String> {
        if !(0.0..=MAX_RADIUS).contains(&radius) {
            return Err(format!("must be metres from 0 to {MAX_RADIUS}, not {radius:?}"));
        }
        if let Some(widest) =
            self.map.restrictions().widest_radius.filter(|widest| radius > widest + ROUNDING)
        {
            return Err(format!(
                "{radius} is over {widest} m, for which the map's free space was cut; raise the setting robot_radius"
            ));
        }
        if let Some(side) = cell_size(self.map).filter(|side| radius > MAX_RADIUS_IN_CELLS * side + ROUNDING)
        {
            return Err(format!("{radius} is over the limit of {MAX_RADIUS_IN_CELLS} cells of {side} m"));
        }
        self.check_positions(radius)
            .map_err(|fault| fault + "; a radius of 0 is a point, whatever robot_radius is")
    }

    fn check_speed(&self, speed: f64) -> Result<(), String> {
        if !(LEAST_SPEED..=MAX_SPEED).contains(&speed) {
            return Err(format!("must be metres a second from {LEAST_SPEED} to {MAX_SPEED}, not {speed:?}"));
        }
        self.check_positions(speed)
    }

    /// A radius, a turn rate or a speed of `value` means nothing without positions.
    fn check_positions(&self, value: f64) -> Result<(), String> {
        let Self { map, unplaced, .. } = self;
        if value == 0.0 || map.grid().is_some() {
            return Ok(());
        }
        let is_placed =
            |vertex| map.position(vertex).is_some_and(|Point { x, y }| x.abs().max(y.abs()) <= FARTHEST);
        match *unplaced.get_or_init(|| map.vertices().find(|&vertex| !is_placed(vertex))) {
            Some(vertex) if map.position(vertex).is_some() => Err(format!(
                "{value} needs every position to be within {FARTHEST} m of the origin, and {} is not",
                map.describe(vertex)
            )),
            Some(vertex) => {
                Err(format!("{value} needs a position for every node, and {} has none", map.describe(vertex)))
            }
            None => Ok(()),
        }
    }
}

/// Checks a rate of change, for which 0 stands for "at once".
fn check_rate(rate: f64, unit: &str, least: f64) -> Result<(), String> {
    if rate != 0.0 && !(rate.is_finite() && rate >= least) {
        return Err(format!("must be 0, or {unit} from {least}, not {rate:?}"));
    }
    Ok(())
}

/// Says what is wrong with a body on this map, if anything.
pub fn check_body(map: &Map, body: &Body) -> Result<(), String> {
    Bodies::new(map)
        .decode(&body.into())
        .map(drop)
        .map_err(|BodyFault { field, fault }| format!("{field} {fault}"))
}

impl From<&Body> for proto::Body {
    fn from(body: &Body) -> Self {
        Self {
            radius: Some(body.radius),
            turn_rate: body.turn_rate,
            reverses: body.reverses,
            r#type: body.vehicle_type.clone(),
            motion: body.motion.map(Into::into),
        }
    }
}

impl From<proto::Motion> for Motion {
    fn from(proto::Motion { max_speed, acceleration, turn_speed }: proto::Motion) -> Self {
        Self { max_speed, acceleration, turn_speed }
    }
}

impl From<Motion> for proto::Motion {
    fn from(Motion { max_speed, acceleration, turn_speed }: Motion) -> Self {
        Self { max_speed, acceleration, turn_speed }
    }
}

/// Makes `radius` that of every body which gives none.
pub fn give_radius(problem: &mut proto::Problem, radius: f64) {
    let own = problem.agents.iter_mut().flat_map(|agent| &mut agent.body);
    for body in own.chain([problem.body.get_or_insert_default()]) {
        body.radius.get_or_insert(radius);
    }
}

/// Refuses a robot whose size is not known, on a map with metres. A call that moves real robots must not take it for a point.
pub fn check_sizes(given: &proto::Problem, problem: &Problem) -> Result<(), Error> {
    let is_unknown = |(given_agent, agent): (&proto::Agent, &Agent)| {
        let radius = given_agent.body.as_ref().or(given.body.as_ref()).and_then(|body| body.radius);
        radius.is_none()
            && !problem.map.restrictions().is_radius_given
            && problem.map.geometry().position(agent.start).is_some()
    };
    let Some(index) = given.agents.iter().zip(problem.agents.iter()).position(is_unknown) else {
        return Ok(());
    };
    let fault = "the robot's size is not known, and the map has metres; give its radius here or as the setting robot_radius, or 0 for a point";
    Err(Error::invalid(format_args!("problem.agents[{index}].body.radius"), fault))
}

/// A type as the site spells it. A site that names types has no rules for any other, so that is refused.
pub fn vehicle_type(map: &Map, name: &str) -> Result<String, String> {
    const SHOWN: usize = 20;
    let known = &map.restrictions().by_type;
    if name.len() > MAX_ID_BYTES {
        return Err(format!("has {} bytes, which is over the limit of {MAX_ID_BYTES}", name.len()));
    }
    if name.is_empty() || known.is_empty() {
        return Ok(name.into());
    }
    if let Some(known) = map.restrictions().type_named(name) {
        return Ok(known.into());
    }
    let listed = Vec::from_iter(known.keys().take(SHOWN).map(|name| excerpt(name))).join(", ");
    let more = if known.len() > SHOWN { ", ..." } else { "" };
    Err(format!("{} is not a vehicle type of the site, which has {listed}{more}", excerpt(name)))
}

/// The metres between the centres of a grid's cells, to the micrometre. `None` unless it has two cells.
pub fn cell_size(map: &Map) -> Option<f64> {
    let (grid, mut vertices) = (map.grid()?, map.vertices());
    let ends = [vertices.next()?, vertices.next()?];
    let [a, b] = ends.map(|end| grid.cell(end)).map(|cell| Point { x: cell.x.into(), y: cell.y.into() });
    let metres = map.position(ends[0])?.distance(map.position(ends[1])?) / a.distance(b);
    Some((metres * 1e6).round() / 1e6)
}
