//! Cuts an image of free and blocked pixels into cells that a robot fits.
//!
//! A cell is free if a round robot fits at its centre. A grid lets a robot move between any two free cells
//! that touch, so where something stands between two centres, such as a thin wall, one of the two is closed.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use crate::formats::grid;
use crate::model::{Cell, Grid};

/// A margin in pixels, so that a rounding error does not count a pixel that is only touched.
const SLACK: f64 = 1e-6;

/// A disc is covered by this many rectangles, which stand out by a twentieth of its radius at most.
const RECTANGLES: u32 = 16;

pub struct OccupancyImage {
    width: usize,
    height: usize,
    /// Metres a pixel.
    resolution: f64,
    /// A summed-area table: for each pixel corner, the number of blocked pixels below and to the left of it.
    blocked: Vec<u32>,
}

impl OccupancyImage {
    /// `is_free` takes a column, and a row from the bottom.
    pub fn new(width: u32, height: u32, resolution: f64, is_free: impl Fn(u32, u32) -> bool) -> Self {
        let stride = width as usize + 1;
        let mut blocked = vec![0; stride];
        blocked.reserve_exact(stride * height as usize);
        for y in 0..height {
            let mut in_row = 0;
            blocked.push(0);
            for x in 0..width {
                in_row += u32::from(!is_free(x, y));
                blocked.push(blocked[blocked.len() - stride] + in_row);
            }
        }
        Self { width: width as usize, height: height as usize, resolution, blocked }
    }

    /// The cells start at the bottom left. Less than a cell at the top or the right is dropped.
    pub fn cut(&self, cell_size: f64, robot_radius: f64) -> Result<Grid, String> {
        let (side, radius) = (cell_size / self.resolution, robot_radius / self.resolution);
        let [columns, rows] =
            [self.width, self.height].map(|pixels| ((pixels as f64 + SLACK) / side) as usize);
        grid::check_size(columns, rows)
            .map_err(|why| format!("with cells of {cell_size} m, {why}; change --cell-size"))?;
        let centre = |index: usize| [index % columns, index / columns].map(|at| (at as f64 + 0.5) * side);
        let disc = cover(radius);
        let fits = |at| self.is_clear(at, [radius; 2]) || disc.iter().all(|&reach| self.is_clear(at, reach));
        let mut is_free: Vec<_> = (0..columns * rows).map(centre).map(fits).collect();
        for here in 0..is_free.len() {
            let right = (here % columns + 1 < columns).then_some((here + 1, [side / 4.0, radius]));
            let above = (here / columns + 1 < rows).then_some((here + columns, [radius, side / 4.0]));
            for (there, reach) in right.into_iter().chain(above) {
                // A cell is closed if its own half of the move to a free neighbour is blocked.
                for (near, far) in [(here, there), (there, here)] {
                    let middle = [0, 1].map(|axis| 0.75 * centre(near)[axis] + 0.25 * centre(far)[axis]);
                    is_free[near] = is_free[near] && (!is_free[far] || self.is_clear(middle, reach));
                }
            }
        }
        let grid = Grid::new(columns as u32, rows as u32, |Cell { x, y }| {
            is_free[(rows - 1 - y as usize) * columns + x as usize]
        });
        if grid.tiles().is_empty() {
            let advice = "check --robot-radius, --cell-size, and the file's negate and free_thresh";
            let robot = format!("a robot of radius {robot_radius} m");
            return Err(format!("{robot} fits no cell of {cell_size} m; {advice}"));
        }
        Ok(grid)
    }

    /// Whether a square with this half side, both in metres, covers any part of a blocked pixel.
    pub fn touches(&self, centre: [f64; 2], reach: f64) -> bool {
        let [columns, rows] = [(centre[0], self.width), (centre[1], self.height)].map(|(at, pixels)| {
            let [start, end] = [at - reach, at + reach].map(|metres| metres / self.resolution);
            ((start + SLACK).floor() as usize).min(pixels)..((end - SLACK).ceil() as usize).min(pixels)
        });
        !columns.is_empty() && !rows.is_empty() && !self.is_free(columns, rows)
    }

    /// Whether a rectangle is on the image and free. `reach` is half its width and half its height.
    fn is_clear(&self, [x, y]: [f64; 2], reach: [f64; 2]) -> bool {
        let spans = span(x, reach[0], self.width).zip(span(y, reach[1], self.height));
        spans.is_some_and(|(columns, rows)| self.is_free(columns, rows))
    }

    fn is_free(&self, columns: Range<usize>, rows: Range<usize>) -> bool {
        let at = |x, y| self.blocked[y * (self.width + 1) + x];
        let below = |y| at(columns.end, y) - at(columns.start, y);
        below(rows.end) == below(rows.start)
    }
}

/// The half width and half height of each rectangle that covers a disc.
fn cover(radius: f64) -> Vec<[f64; 2]> {
    let angle = |index| FRAC_PI_2 * f64::from(index) / f64::from(RECTANGLES);
    (0..RECTANGLES).map(|index| [radius * angle(index).cos(), radius * angle(index + 1).sin()]).collect()
}

/// The pixels within `reach` of `centre`, unless that leaves the image.
fn span(centre: f64, reach: f64, pixels: usize) -> Option<Range<usize>> {
    let (start, end) = ((centre - reach + SLACK).floor(), (centre + reach - SLACK).ceil());
    let end = end.max(start + 1.0);
    (start >= 0.0 && end <= pixels as f64).then_some(start as usize..end as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Bounds, Map, Point};

    fn cut(radius: f64, is_blocked: impl Fn(u32, u32) -> bool) -> Vec<String> {
        let occupancy = OccupancyImage::new(43, 30, 0.05, |x, y| !is_blocked(x, y));
        grid::to_rows(&occupancy.cut(0.5, radius).unwrap())
    }

    #[test]
    fn a_thin_wall_that_no_robot_at_rest_would_touch_still_parts_cells() {
        assert_eq!(cut(0.2, |x, y| x == 19 && y < 20), ["....", ".@..", ".@.."]);
    }

    #[test]
    fn a_post_or_the_edge_of_the_image_stops_only_a_wide_robot() {
        let post = |x, y| (x, y) == (39, 17);
        assert_eq!(cut(0.2, post), ["...."; 3]);
        assert_eq!(cut(0.3, post), ["@@@@", "@..@", "@@@@"]);
    }

    #[test]
    fn no_move_brings_a_robot_onto_a_blocked_pixel() {
        let mut rng = fastrand::Rng::with_seed(1);
        let posts: Vec<_> = (0..60).map(|_| (rng.u32(..200), rng.u32(..200))).collect();
        let occupancy = OccupancyImage::new(200, 200, 1.0, |x, y| !posts.contains(&(x, y)));
        for (side, radius) in [(10.0, 4.0), (7.3, 1.0), (6.0, 8.5)] {
            let map = Map::from_grid(occupancy.cut(side, radius).unwrap());
            let (grid, graph) = (map.grid().unwrap(), map.graph());
            let centre = |Cell { x, y }| {
                let [x, y] = [x, grid.height() - 1 - y].map(|at| (f64::from(at) + 0.5) * side);
                Point { x, y }
            };
            let gap = |point, &(x, y): &(u32, u32)| {
                let [low, high] = [0, 1].map(|more| Point { x: (x + more).into(), y: (y + more).into() });
                Bounds { low, high }.distance(point)
            };
            assert!(graph.edge_count() > 500);
            for from in map.vertices() {
                for (&to, tenth) in graph.successors(from).iter().flat_map(|to| (0..6).map(move |n| (to, n)))
                {
                    let at = centre(grid.cell(from)).toward(centre(grid.cell(to)), f64::from(tenth) / 10.0);
                    assert!(posts.iter().all(|post| gap(at, post) > radius - 1e-3), "{at}");
                }
            }
        }
    }
}
