//! How much of a fleet's traffic takes each lane.
//!
//! This is traffic assignment: routes are drawn under today's costs, and averaged into the flows that give tomorrow's.
//! Both planners make driving against the flow dear, so that robots sort themselves into streams.

use crate::model::{Action, Grid, IdVec, Map, VertexId};

/// The first guess at the flows counts as this many moves for each vertex.
const FIRST_GUESS: f32 = 12.0;

/// The past counts as at most this many moves for each vertex.
const MEMORY: f32 = 200.0;

pub struct Flows {
    /// By edge, the share of all moves that are made along it.
    flows: Vec<f32>,
    /// The same for the moves to each vertex.
    loads: IdVec<VertexId, f32>,
    pub vertices: f32,
    /// How many moves the flows stand for.
    moves: f32,
}

impl Flows {
    /// On a grid, rows and columns begin by taking turns in their direction, so that streams form at once.
    pub fn new(map: &Map) -> Self {
        let (graph, vertices) = (map.graph(), map.vertices().count() as f32);
        let turns = map.grid().map(|grid| (grid, taking_turns(map, grid)));
        let is_right_way = |[from, to]: [VertexId; 2]| {
            turns.as_ref().is_none_or(|(grid, [rows, columns])| {
                let [from, to] = [from, to].map(|end| grid.cell(end));
                if from.y == to.y {
                    (to.x > from.x) != rows[to.y as usize]
                } else {
                    (to.y > from.y) == columns[to.x as usize]
                }
            })
        };
        let flows = graph.edges().map(|ends| f32::from(is_right_way(ends)) / 2.0 / vertices).collect();
        Self {
            flows,
            loads: IdVec::filled(1.0 / vertices, graph.id_bound()),
            vertices,
            moves: FIRST_GUESS * vertices,
        }
    }

    /// Averages in the moves of some routes.
    pub fn add(&mut self, map: &Map, moves: &[Action]) {
        let before = self.moves.min(MEMORY * self.vertices);
        self.moves = before + moves.len() as f32;
        let kept = before / self.moves;
        self.flows.iter_mut().chain(self.loads.iter_mut()).for_each(|share| *share *= kept);
        for &Action { from, to } in moves {
            map.graph()
                .edge_index(from, to)
                .into_iter()
                .for_each(|edge| self.flows[edge] += 1.0 / self.moves);
            self.loads[to] += 1.0 / self.moves;
        }
    }

    /// Gives the share of all moves that are this one.
    pub fn share(&self, map: &Map, Action { from, to }: Action) -> f32 {
        map.graph().edge_index(from, to).map_or(0.0, |edge| self.flows[edge])
    }

    /// Gives the share of all moves that end at a vertex.
    pub fn load(&self, vertex: VertexId) -> f32 {
        self.loads[vertex]
    }

    pub fn density(&self, robots: usize) -> f32 {
        robots as f32 / self.vertices
    }
}

/// Whether each row, and each column, is an odd one. Those that racks cut short are counted apart, so that the aisles
/// between racks take turns however far apart they are.
fn taking_turns(map: &Map, grid: &Grid) -> [Vec<bool>; 2] {
    let mut moves = [grid.height(), grid.width()].map(|lines| vec![0; lines as usize]);
    for [from, to] in map.graph().edges().map(|ends| ends.map(|end| grid.cell(end))) {
        *if from.y == to.y { &mut moves[0][to.y as usize] } else { &mut moves[1][to.x as usize] } += 1;
    }
    moves.map(|moves| {
        let (total, mut is_odd) = (moves.iter().sum::<usize>(), [false; 2]);
        let mut take_turn = |is_aisle: bool| {
            let is_odd = &mut is_odd[usize::from(is_aisle)];
            std::mem::replace(is_odd, !*is_odd)
        };
        moves.iter().map(|&own| take_turn(2 * own * moves.len() >= total)).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aisles_take_turns_even_if_all_are_in_even_columns() {
        let map = Map::from_grid(Grid::new(13, 20, |cell| cell.x % 4 == 0 || cell.y == 0));
        let [_, columns] = taking_turns(&map, map.grid().unwrap());
        assert_eq!([0, 4, 8, 12].map(|x| columns[x]), [false, true, false, true]);
    }
}
