//! Mutex propagation. Two vertices of a joint MDD's level are mutex if no collision-free paths lead to both.

use super::joint_mdd::JointMdd;
use crate::cbs::conflicts::last_together;
use crate::model::{Step, VertexId, position};
use crate::search::{Mdd, VertexSet, Word};

pub struct MutexSets {
    /// In bitmap words, for one search.
    most_effort: usize,
    trial: [Vec<Word>; 2],
    widest: [Vec<Word>; 2],
}

impl MutexSets {
    pub fn new(most_effort: usize) -> Self {
        Self { most_effort, trial: Default::default(), widest: Default::default() }
    }

    /// A step, and for each agent a set of vertices that its path is in, such that every pair across the two
    /// sets is mutex. It takes the step at which they cover most of their levels. The paths collide at
    /// `collision`.
    pub fn widest<'m>(
        &mut self,
        joint: &mut JointMdd<'m>,
        [a, b]: [&Mdd<'m>; 2],
        paths: [&[VertexId]; 2],
        collision: Step,
    ) -> Option<(Step, [&[Word]; 2])> {
        let (mut unhindered, mut effort, mut best) = (true, 0, None);
        let mut widest = 0.0;
        for step in Step(1).through(last_together([a, b])) {
            if unhindered && !joint.may_collide(a, b, step) {
                if step > collision {
                    break;
                }
                continue;
            }
            let level = b.level(step);
            effort += JointMdd::effort(a, b, step);
            if effort > self.most_effort {
                break;
            }
            unhindered = joint.advance(a, b, step, unhindered);
            if step < collision {
                continue;
            }
            let [own, theirs] = paths.map(|path| position(path, step));
            let row = joint.now.vertices.partition_point(|&vertex| vertex < own) * level.len();
            let partners = &joint.now.partners[row..row + level.len()];
            if partners.holds(theirs) {
                break;
            }
            let [firsts, seconds] = &mut self.trial;
            seconds.clear();
            seconds.extend(
                level.iter().zip(partners).map(|(all, free)| Word { bits: all.bits & !free.bits, ..*all }),
            );
            a.level(step).clone_into(firsts);
            for (&vertex, partners) in joint.now.vertices.iter().zip(joint.now.partners.chunks(level.len())) {
                if partners.iter().zip(&*seconds).any(|(free, mutex)| free.bits & mutex.bits != 0) {
                    firsts[..].remove(Word::of(vertex));
                }
            }
            let sizes = [firsts.population(), seconds.population()];
            let share = f64::from(sizes[0] * sizes[1]) / f64::from(a.width(step) * b.width(step));
            if share > widest {
                widest = share;
                best = Some(step).filter(|_| step > collision || sizes != [1, 1]);
                std::mem::swap(&mut self.trial, &mut self.widest);
            }
        }
        best.map(|step| (step, self.widest.each_ref().map(Vec::as_slice)))
    }
}
