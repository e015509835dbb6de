//! A four-connected grid, numbered so that a set of cells is a few 64-bit words.
//!
//! The grid is cut into 8 x 8 tiles, and tiles with no free cell are dropped. The cell in row `r` and
//! column `c` of tile `n` is vertex `64 n + 8 r + c`. The ids of walls stay unused.

use std::fmt;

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

    pub(super) fn graph(&self) -> Graph {
        let id_bound = self.tiles.len() * 64;
        let mut edges = Vec::with_capacity(id_bound * 4);
        for from in (0..id_bound as u32).map(VertexId).filter(|&vertex| self.is_free(vertex)) {
            let beside = around(self.cell(from), 1).into_iter().filter_map(|cell| self.vertex(cell));
            edges.extend(beside.map(|to| (from, to)));
        }
        Graph::new(id_bound, &edges)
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
