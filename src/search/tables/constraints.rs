//! An agent's constraints, laid out for a flood through time.

use crate::model::{Action, Step, VertexId, actions};
use crate::search::constraint::Constraint;
use crate::search::flood::{Ban, Move, Word, moves_at};

#[derive(Default)]
pub struct ConstraintTable {
    /// By first step.
    pub bans: Vec<Ban>,
    /// By step.
    pub moves: Vec<Move>,
}

impl ConstraintTable {
    pub fn fill<'a>(&mut self, constraints: impl IntoIterator<Item = Constraint<'a>>) {
        self.bans.clear();
        self.moves.clear();
        constraints.into_iter().for_each(|constraint| self.add(constraint));
        self.bans.sort_unstable_by_key(|ban| ban.first);
        self.ban_moves([]);
    }

    fn add(&mut self, constraint: Constraint<'_>) {
        match constraint {
            Constraint::Vertex { vertex, first, last } => self.bans.push(Ban { first, last, word: Word::of(vertex) }),
            Constraint::Vertices { set, step } => {
                self.bans.extend(set.iter().map(|&word| Ban { first: step, last: step, word }));
            }
            Constraint::Move(banned) => self.moves.push(banned),
            Constraint::All(parts) => parts.iter().for_each(|&part| self.add(part)),
            Constraint::MinLength(_) | Constraint::MaxLength(_) => {}
        }
    }

    pub fn ban_moves(&mut self, moves: impl IntoIterator<Item = Move>) {
        self.moves.extend(moves);
        self.moves.sort_unstable_by_key(|banned| banned.step);
    }

    /// The vertices of a block that are banned at any step from `first` to `last`.
    pub fn banned(&self, block: u32, [first, last]: [Step; 2]) -> u64 {
        let bans =
            self.bans.iter().filter(|ban| ban.word.block == block && ban.first <= last && first <= ban.last);
        bans.fold(0, |bits, ban| bits | ban.word.bits)
    }

    pub fn bans_move(&self, Action { from, to }: Action, step: Step) -> bool {
        moves_at(&self.moves, step).contains(&Move { step, from, to })
    }

    /// Whether a path breaks no constraint up to its last step.
    pub fn allows(&self, path: &[VertexId]) -> bool {
        actions(path).all(|(step, action)| {
            let word = Word::of(action.to);
            self.banned(word.block, [step; 2]) & word.bits == 0 && !self.bans_move(action, step)
        })
    }

    /// From this step on, every step is like the one before.
    pub fn settles(&self) -> Step {
        let bans = self.bans.iter().map(|ban| if ban.last == Step::MAX { ban.first } else { ban.last });
        bans.chain(self.moves.iter().map(|banned| banned.step)).max().map_or(Step(0), |step| step + 2)
    }
}
