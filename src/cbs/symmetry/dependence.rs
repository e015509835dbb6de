//! The dependence test (Li et al., IJCAI 2019): whether two agents can both keep their costs.
//!
//! The joint MDD is a relaxation, so `Dependent` is always right, and only that raises a bound. `Independent`
//! is exact for agents with a goal and no stops. Levels before and after the two MDDs overlap are skipped.

use super::joint_mdd::JointMdd;
use crate::cbs::conflicts::last_together;
use crate::model::Step;
use crate::search::Mdd;

/// The most words in one level. Agents with long waits have MDDs too wide to join.
const STEP_EFFORT: usize = 6000;

/// A quick look for a way past takes about this long. It is made once the test has taken as much.
const WORDS_PER_STEP_ALONE: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dependence {
    /// Some two of their cheapest paths do not collide.
    Independent,
    /// Any two of their cheapest paths have collided by this step.
    Dependent(Step),
    Unknown,
}

/// It gives up after `most_effort` bitmap words.
pub fn test<'m>(joint: &mut JointMdd<'m>, [a, b]: [&Mdd<'m>; 2], most_effort: usize) -> Dependence {
    let end = last_together([a, b]);
    let clear = if a.task.space.is_plain() && b.task.space.is_plain() {
        Dependence::Independent
    } else {
        Dependence::Unknown
    };
    let Some(last) = Step(1).through(end).rev().find(|&step| joint.may_collide(a, b, step)) else {
        return clear;
    };
    let (a, b) = if a.width(last) <= b.width(last) { (a, b) } else { (b, a) };
    let (mut unhindered, mut effort) = (true, 0);
    for step in Step(1).through(last) {
        if unhindered && !joint.may_collide(a, b, step) {
            continue;
        }
        let words = JointMdd::effort(a, b, step);
        let is_getting_long = (effort..effort + words).contains(&(WORDS_PER_STEP_ALONE * last.index()));
        if is_getting_long && (joint.passes_at_a_side(a, b, last) || joint.passes_at_a_side(b, a, last)) {
            return clear;
        }
        effort += words;
        if words > STEP_EFFORT || effort > most_effort {
            return Dependence::Unknown;
        }
        unhindered = joint.advance(a, b, step, unhindered);
        if joint.now.partners.iter().all(|word| word.bits == 0) {
            return Dependence::Dependent(step);
        }
    }
    clear
}
