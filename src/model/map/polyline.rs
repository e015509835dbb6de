//! The line of a curved edge, and how it is cut into steps of equal length.

use super::Point;

/// In metres. A piece this long is the shortest that gives a move its direction, with room for rounding.
pub const STUB: f64 = 2e-3;

pub struct Polyline {
    points: Vec<Point>,
    /// How far along the line each point is.
    distances: Vec<f64>,
}

impl Polyline {
    pub fn new(from: Point, bends: &[Point], to: Point) -> Self {
        let points = [&[from], bends, &[to]].concat();
        let mut distances = vec![0.0];
        for (index, piece) in points.windows(2).enumerate() {
            distances.push(distances[index] + piece[0].distance(piece[1]));
        }
        Self { points, distances }
    }

    pub fn length(&self) -> f64 {
        self.distances[self.points.len() - 1]
    }

    /// The point at this share of the length.
    pub fn at(&self, share: f64) -> Point {
        self.beside(share * self.length(), 0.0)
    }

    /// The bends of the move that sets off after `step` of `steps`.
    ///
    /// A robot must be able to drive through a place without a turn. So a corner at a place gives way to a
    /// short straight piece through it.
    pub(super) fn bends(&self, step: u32, steps: u32) -> Vec<Point> {
        let [start, end] = [step, step + 1].map(|step| f64::from(step) / f64::from(steps) * self.length());
        let between = |low: f64, high: f64| {
            let [low, high] = [low, high].map(|limit| self.distances.partition_point(|&at| at <= limit));
            self.points.get(low..high.min(self.points.len() - 1)).unwrap_or(&[])
        };
        let is_corner = |distance: f64| !between(distance - STUB, distance + STUB).is_empty();
        let (leaves_corner, reaches_corner) =
            (step > 0 && is_corner(start), step + 1 < steps && is_corner(end));
        let margin = |is_corner| if is_corner { STUB } else { 0.0 };
        let corners = between(start + margin(leaves_corner), end - margin(reaches_corner));
        let first = leaves_corner.then(|| self.beside(start, STUB));
        let last = reaches_corner.then(|| self.beside(end, -STUB));
        first.into_iter().chain(corners.iter().copied()).chain(last).collect()
    }

    /// The point that is `ahead` metres straight on from the one at `distance`.
    fn beside(&self, distance: f64, ahead: f64) -> Point {
        let next = self.distances.partition_point(|&at| at <= distance).clamp(1, self.points.len() - 1);
        let (start, end) = (self.distances[next - 1], self.distances[next]);
        let share = if end > start { (distance + ahead - start) / (end - start) } else { 0.0 };
        self.points[next - 1].toward(self.points[next], share)
    }
}
