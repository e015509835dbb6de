//! Whether one more robot can stand among others: clear of their bodies, and in no zone of theirs.

use std::collections::{HashMap, HashSet};

use crate::model::{Map, Point, ROUNDING, VertexId};

/// A floor, and a square on it that is as wide as the widest robot.
type Square<'m> = (Option<&'m str>, [i64; 2]);

pub struct Spacing<'m> {
    map: &'m Map,
    /// In metres. 0 if all the robots are points.
    widest: f64,
    zones_at: HashMap<VertexId, Vec<usize>>,
    held_zones: HashSet<usize>,
    held_vertices: HashSet<VertexId>,
    /// Each robot's centre and radius.
    discs: HashMap<Square<'m>, Vec<(Point, f64)>>,
}

impl<'m> Spacing<'m> {
    /// An empty map, for robots of up to this radius.
    pub fn new(map: &'m Map, largest_radius: f64) -> Self {
        let mut zones_at = HashMap::<_, Vec<_>>::new();
        for (index, zone) in map.restrictions().zones.iter().enumerate() {
            zone.vertices.iter().for_each(|&vertex| zones_at.entry(vertex).or_default().push(index));
        }
        let (held_zones, held_vertices, discs) = Default::default();
        Self { map, widest: 2.0 * largest_radius, zones_at, held_zones, held_vertices, discs }
    }

    pub fn has_room(&self, vertex: VertexId, radius: f64) -> bool {
        let overlaps = |(centre, (floor, [x, y])): (Point, Square<'m>)| {
            let around = |at: i64| at.saturating_sub(1)..=at.saturating_add(1);
            let squares = around(x).flat_map(|x| around(y).map(move |y| (floor, [x, y])));
            let mut near = squares.filter_map(|square| self.discs.get(&square)).flatten();
            near.any(|&(other, its_radius)| other.distance(centre) < radius + its_radius - ROUNDING)
        };
        !self.held_vertices.contains(&vertex)
            && !self.zones_at.get(&vertex).into_iter().flatten().any(|zone| self.held_zones.contains(zone))
            && !self.locate(vertex).is_some_and(overlaps)
    }

    pub fn add(&mut self, vertex: VertexId, radius: f64) {
        self.held_vertices.insert(vertex);
        self.held_zones.extend(self.zones_at.get(&vertex).into_iter().flatten());
        if let Some((centre, square)) = self.locate(vertex) {
            self.discs.entry(square).or_default().push((centre, radius));
        }
    }

    /// Adds the robot if there is room for it.
    pub fn admit(&mut self, vertex: VertexId, radius: f64) -> bool {
        self.has_room(vertex, radius).then(|| self.add(vertex, radius)).is_some()
    }

    fn locate(&self, vertex: VertexId) -> Option<(Point, Square<'m>)> {
        let centre = self.map.position(vertex).filter(|_| self.widest > 0.0)?;
        let square = [centre.x, centre.y].map(|metres| (metres / self.widest).floor() as i64);
        Some((centre, (self.map.geometry().floor(vertex), square)))
    }
}
