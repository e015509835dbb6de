//! A four-connected grid, numbered so that a set of cells is a few 64-bit words.
//!
//! The grid is cut into 8 x 8 tiles, and tiles with no free cell are dropped. The cell in row `r` and
//! column `c` of tile `n` is vertex `64 n + 8 r + c`. The ids of walls stay unused.

use std::fmt;
use std::iter::repeat_n;
use std::sync::Arc;

use super::graph::Graph;
use crate::model::ids::VertexId;

/// Column `x` and row `y`, from 0 at the top left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub x: u32,
    pub y: u32,
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {})", self.x, self.y)
    }
}

/// An 8 x 8 square of the grid.
#[derive(Clone, Copy, Debug)]
pub struct Tile {
    /// One bit for each free cell.
    pub free: u64,
    /// The tiles to the left, right, top and bottom. A missing one is the number of tiles.
    pub neighbours: [u32; 4],
    corner: Cell,
}

#[derive(Debug)]
pub struct Grid {
    width: u32,
    height: u32,
    tiles: Vec<Tile>,
    /// The tile of each square, row by row, or the number of tiles where it is all wall.
    tile_of_square: Vec<u32>,
}

impl Grid {
    pub fn new(width: u32, height: u32, is_free: impl Fn(Cell) -> bool) -> Self {
        let mut tiles = Vec::new();
        let mut squares = Vec::new();
        for y in (0..height).step_by(8) {
            for x in (0..width).step_by(8) {
                let free = (0..64)
                    .map(|bit| (bit, Cell { x: x + bit % 8, y: y + bit / 8 }))
                    .filter(|&(_, cell)| cell.x < width && cell.y < height && is_free(cell))
                    .fold(0, |free, (bit, _)| free | 1 << bit);
                squares.push((free != 0).then_some(tiles.len() as u32));
                if free != 0 {
                    tiles.push(Tile { free, neighbours: [0; 4], corner: Cell { x, y } });
                }
            }
        }
        let missing = tiles.len() as u32;
        let tile_of_square = squares.into_iter().map(|tile| tile.unwrap_or(missing)).collect();
        let mut grid = Self { width, height, tiles, tile_of_square };
        for index in 0..grid.tiles.len() {
            let beside = around(grid.tiles[index].corner, 8);
            grid.tiles[index].neighbours = beside.map(|cell| grid.tile_at(cell).unwrap_or(missing));
        }
        grid
    }

    pub fn width(&self) -> u32 {
        self.width
    }

    pub fn height(&self) -> u32 {
        self.height
    }

    pub fn tiles(&self) -> &[Tile] {
        &self.tiles
    }

    /// The vertex at `cell`, unless that is a wall or off the grid.
    pub fn vertex(&self, cell: Cell) -> Option<VertexId> {
        let vertex = VertexId(self.tile_at(cell)? * 64 + cell.y % 8 * 8 + cell.x % 8);
        self.is_free(vertex).then_some(vertex)
    }

    pub fn cell(&self, vertex: VertexId) -> Cell {
        let corner = self.tiles[vertex.index() / 64].corner;
        Cell { x: corner.x + vertex.0 % 8, y: corner.y + vertex.0 % 64 / 8 }
    }

    pub fn is_free(&self, vertex: VertexId) -> bool {
        self.tiles.get(vertex.index() / 64).is_some_and(|tile| tile.free >> (vertex.0 % 64) & 1 == 1)
    }

    /// One bit for each free cell of the eight from `cell` to the right. Its column is a multiple of 8.
    pub(super) fn free_in_row(&self, cell: Cell) -> u8 {
        self.tile_at(cell).map_or(0, |tile| (self.free_in(tile) >> (cell.y % 8 * 8)) as u8)
    }

    pub(super) fn graph(&self) -> Graph {
        let exits = || (0..).zip(&self.tiles).map(|(number, tile)| self.exits(number, tile));
        let edges = exits().flatten().map(|(cells, _)| cells.count_ones() as usize).sum();
        let mut all_offsets = Arc::from_iter(repeat_n(0, self.tiles.len() * 64 + 1));
        let mut all_targets = Arc::from_iter(repeat_n(VertexId(0), edges));
        let (offsets, targets) = (Arc::make_mut(&mut all_offsets), Arc::make_mut(&mut all_targets));
        let mut count = 0;
        for (exits, ends) in exits().zip(offsets[1..].chunks_exact_mut(64)) {
            for (bit, end) in (0..).zip(ends) {
                for (cells, target) in exits {
                    if cells >> bit & 1 == 1 {
                        targets[count] = VertexId(target.wrapping_add(bit));
                        count += 1;
                    }
                }
                *end = count as u32;
            }
        }
        Graph::two_way(all_offsets, all_targets)
    }

    /// The eight ways to leave a tile's cells, in ascending order of where they lead. Each has the cells that can
    /// take it, and what to add to a cell's bit to get the id of its neighbour.
    fn exits(&self, number: u32, tile: &Tile) -> [(u64, u32); 8] {
        const LEFT_COLUMN: u64 = 0x0101_0101_0101_0101;
        const RIGHT_COLUMN: u64 = LEFT_COLUMN << 7;
        let [left, right, top, bottom] = tile.neighbours;
        let exit = |to: u32, by: i32, cells: u64| {
            let free = if by < 0 { self.free_in(to) << -by } else { self.free_in(to) >> by };
            (tile.free & free & cells, (64 * to).wrapping_add_signed(by))
        };
        [
            exit(top, 56, u64::MAX),
            exit(left, 7, LEFT_COLUMN),
            exit(number, -8, u64::MAX),
            exit(number, -1, !LEFT_COLUMN),
            exit(number, 1, !RIGHT_COLUMN),
            exit(number, 8, u64::MAX),
            exit(right, -7, RIGHT_COLUMN),
            exit(bottom, -56, u64::MAX),
        ]
    }

    fn free_in(&self, tile: u32) -> u64 {
        self.tiles.get(tile as usize).map_or(0, |tile| tile.free)
    }

    fn tile_at(&self, Cell { x, y }: Cell) -> Option<u32> {
        (x < self.width && y < self.height)
            .then(|| self.tile_of_square[(y / 8 * self.width.div_ceil(8) + x / 8) as usize])
    }
}

/// The cells at `distance` to the left, right, top and bottom. Wrapping puts a negative one off the grid.
fn around(Cell { x, y }: Cell, distance: u32) -> [Cell; 4] {
    [
        Cell { x: x.wrapping_sub(distance), y },
        Cell { x: x + distance, y },
        Cell { x, y: y.wrapping_sub(distance) },
        Cell { x, y: y + distance },
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_free_cell_leads_to_its_free_neighbours_in_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..40 {
            let (width, height, walls) = (rng.u32(1..40), rng.u32(1..40), rng.u8(..));
            let free = Vec::from_iter((0..width * height).map(|_| rng.u8(..) >= walls));
            // One tile is all wall.
            let is_free = |Cell { x, y }| free[(y * width + x) as usize] && (x / 8, y / 8) != (1, 1);
            let grid = Grid::new(width, height, is_free);
            let graph = grid.graph();
            for vertex in (0..graph.id_bound() as u32).map(VertexId) {
                let beside = around(grid.cell(vertex), 1).into_iter().filter(|_| grid.is_free(vertex));
                let mut due = Vec::from_iter(beside.filter_map(|cell| grid.vertex(cell)));
                due.sort_unstable();
                assert_eq!([graph.successors(vertex), graph.predecessors(vertex)], [&due; 2]);
            }
        }
    }
}
