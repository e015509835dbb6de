//! The MDD of a task that is more than a start and a goal.

use super::{MddBuilder, SLACKS};
use crate::budget::{Arena, Limit};
use crate::model::Cost;
use crate::search::legs::{Constrained, Legs, Levels, Scope};
use crate::search::{Mdd, Task};

impl MddBuilder<'_> {
    pub(super) fn build_by_legs<'a>(
        &mut self,
        task: &Task,
        [floor, ceiling]: [Cost; 2],
        arena: &Arena<'a>,
    ) -> Result<Option<&'a Mdd<'a>>, Limit> {
        if !self.timetable.allows(&task.prefix) {
            return Ok(None);
        }
        let legs = self.legs.get_or_insert_with(|| Legs::new(self.map));
        // With no horizon, a leg floods until the last closure anywhere has settled.
        let wider = std::iter::successors(Some(512), |slack| Some(4 * slack))
            .take_while(|&slack| slack < task.settles());
        for slack in SLACKS.into_iter().filter(|&slack| slack != Cost::MAX).chain(wider).chain([Cost::MAX]) {
            let scope =
                Scope { earliest: floor, latest: floor.saturating_add(slack).min(ceiling), leash: Cost::MAX };
            let way = &mut Constrained::new(&self.timetable, arena, &mut self.counted_legs);
            if let Some(cost) = legs.flood(task, way, scope)? {
                let (all, walkable) = legs.diagrams(task, &self.timetable.moves, cost);
                let closed = all.iter().flat_map(|&(step, word)| task.closures.moves_into(word, step));
                self.timetable.moves.extend(closed);
                self.timetable.moves.sort_unstable_by_key(|banned| banned.step);
                let walkable = walkable.map(|levels| self.load(&levels).finish(task.manner, None, arena));
                return Ok(Some(self.load(&all).finish(task.manner, walkable, arena)));
            }
            if scope.latest == ceiling {
                break;
            }
        }
        Ok(None)
    }

    fn load(&mut self, levels: &Levels) -> &mut Self {
        self.words.clear();
        self.starts.clear();
        self.starts.push(0);
        for level in levels.chunk_by(|a, b| a.0 == b.0) {
            self.words.extend(level.iter().map(|&(_, word)| word));
            self.starts.push(self.words.len() as u32);
        }
        self
    }
}
