//! Which of a building's vertices are in a lift.

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;

use super::frame::Frames;
use crate::formats::excerpt;
use crate::formats::syntax::tree::Field;
use crate::model::Point;

const MAX_LIFTS: usize = 256;

pub struct Cabins<'a> {
    cabins: Vec<Cabin<'a>>,
    /// Of each level.
    elevations: HashMap<&'a str, f64>,
}

struct Cabin<'a> {
    name: &'a str,
    centre: Point,
    /// The sine and cosine of its yaw.
    turn: (f64, f64),
    width: f64,
    depth: f64,
    /// The elevations that its shaft spans.
    shaft: RangeInclusive<f64>,
    /// The levels on which it has a door. Empty if the file does not say.
    opens_on: HashSet<&'a str>,
}

impl<'a> Cabins<'a> {
    pub fn read(
        root: &Field<'a>,
        levels: &[(&'a str, Field<'a>)],
        frames: &Frames<'_>,
    ) -> Result<Self, String> {
        let or_zero = |field: Field<'_>| field.given().map_or(Ok(0.0), |number| number.number());
        let elevations = levels.iter().map(|(name, level)| Ok((*name, or_zero(level.get("elevation"))?)));
        let elevations: HashMap<_, _> = elevations.collect::<Result<_, String>>()?;
        let mut cabins = Vec::new();
        for (name, lift) in root.get("lifts").entries()? {
            if cabins.len() == MAX_LIFTS {
                return Err(lift.fault(format!("over the limit of {MAX_LIFTS} lifts")));
            }
            let level = |key| match lift.get(key).label()? {
                Some(level) if !elevations.contains_key(level.as_str()) => {
                    Err(lift.get(key).fault(format!("no level is named {}", excerpt(&level))))
                }
                level => Ok(level),
            };
            let elevation = |key, otherwise| {
                level(key).map(|level| level.map_or(otherwise, |level| elevations[level.as_str()]))
            };
            let frame = frames.of(&level("reference_floor_name")?.unwrap_or_default());
            let drawn = Point { x: lift.get("x").number()?, y: lift.get("y").number()? };
            let doors = lift.get("level_doors");
            cabins.push(Cabin {
                name,
                centre: frame.place(&lift, drawn)?,
                turn: (or_zero(lift.get("yaw"))? + frame.yaw()).sin_cos(),
                width: lift.get("width").number()?,
                depth: lift.get("depth").number()?,
                shaft: elevation("lowest_floor", f64::MIN)?..=elevation("highest_floor", f64::MAX)?,
                opens_on: doors
                    .entries()?
                    .filter(|(_, doors)| doors.is_in_use())
                    .map(|(level, _)| level)
                    .collect(),
            });
        }
        Ok(Self { cabins, elevations })
    }

    /// The lift that a vertex is in: the one whose cabin covers it, or else the one that it is `marked` with.
    pub fn holding(&self, level: &str, position: Point, marked: Option<String>) -> Option<String> {
        let elevation = self.elevations[level];
        let serves = |cabin: &Cabin<'_>| {
            cabin.shaft.contains(&elevation) && (cabin.opens_on.is_empty() || cabin.opens_on.contains(level))
        };
        match self.cabins.iter().find(|cabin| cabin.covers(position) && serves(cabin)) {
            Some(cabin) => Some(cabin.name.into()),
            None => {
                marked.filter(|marked| self.cabins.iter().all(|cabin| cabin.name != marked || serves(cabin)))
            }
        }
    }
}

impl Cabin<'_> {
    fn covers(&self, point: Point) -> bool {
        let ((sin, cos), x, y) = (self.turn, point.x - self.centre.x, point.y - self.centre.y);
        (x * cos + y * sin).abs() <= self.width / 2.0 && (y * cos - x * sin).abs() <= self.depth / 2.0
    }
}
