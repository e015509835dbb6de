//! What a conflict shows: a clause to learn, or at level 1 a core, which is some assumptions that cannot all hold.

use std::cmp::Reverse;

use super::activity::Activity;
use super::formula::{Antecedent, Assignment, Formula};
use super::literal::{Literal, Variable};
use crate::model::IdVec;

/// How deep it looks for a proof that a literal of a learned clause is redundant.
const DEEPEST: u32 = 100;

/// A conflict's blame is this share of the next one's.
const BLAME_DECAY: f64 = 0.99;

#[derive(Clone, Copy, PartialEq, Eq)]
enum VariableMark {
    Unseen,
    /// It is in the clause, or follows from those that are.
    Implied,
    NotImplied,
}

#[derive(Default)]
pub struct Analysis {
    marks: IdVec<Variable, VariableMark>,
    marked: Vec<Variable>,
    clause: Vec<Literal>,
    /// For a variable of level 1, how much it has been in recent conflicts.
    blame: IdVec<Variable, f64>,
    /// The conflicts since blame was last forgotten.
    blamed: i32,
}

impl Analysis {
    pub fn fit(&mut self, variables: usize) {
        self.marks.resize(variables, VariableMark::Unseen);
        self.blame.resize(variables, 0.0);
    }

    /// Learns the clause of the first unique implication point, and jumps back to where that forces a literal.
    pub fn learn(&mut self, formula: &mut Formula, activity: &mut Activity) {
        formula.conflicts += 1;
        self.resolve(formula, activity);
        self.minimise(formula);
        formula.work += 4 * self.marked.len() as u64;
        self.unmark();

        let level = |literal: &Literal| formula.assignments[literal.variable()].level;
        let levels = self.clause.chunk_by(|a, b| level(a) == level(b)).count() as u32;
        formula.backtrack(self.clause.get(1).map_or(0, level), |undone| activity.reopen(undone));
        formula.learn(&self.clause, levels);
        activity.decay();
        self.blamed += 1;
        if self.blame_now() > 1e100 {
            self.forget_blame();
        }
    }

    /// The assumptions behind the last conflict, or behind the `refused` one being false. They are negated, so they
    /// are a clause. Those that have had most to do with recent conflicts come first.
    pub fn core(&mut self, formula: &mut Formula, refused: Option<Literal>) -> Vec<Literal> {
        let conflict = if refused.is_some() { refused.as_slice() } else { &formula.falsified };
        for literal in conflict {
            self.mark(formula, literal.variable());
            self.blame[literal.variable()] += self.blame_now();
        }
        let mut core = Vec::from_iter(refused.map(|refused| !refused));
        for &literal in formula.trail[formula.starts[0]..].iter().rev() {
            let (variable, antecedents) = (literal.variable(), formula.antecedents(literal.variable()));
            let is_needed = self.marks[variable] != VariableMark::Unseen;
            if antecedents.is_empty() {
                core.extend(is_needed.then_some(!literal));
            } else if is_needed || self.blame[variable] > 0.0 {
                let share = std::mem::take(&mut self.blame[variable]) / antecedents.len() as f64;
                for antecedent in antecedents.iter().map(|antecedent| antecedent.variable()) {
                    self.blame[antecedent] += share;
                    _ = is_needed && self.mark(formula, antecedent);
                }
            }
        }
        formula.work += self.marked.len() as u64;
        self.unmark();
        core.sort_by(|a, b| self.blame[b.variable()].total_cmp(&self.blame[a.variable()]));
        core
    }

    pub fn forget_blame(&mut self) {
        self.blame.fill(0.0);
        self.blamed = 0;
    }

    fn blame_now(&self) -> f64 {
        BLAME_DECAY.powi(-self.blamed)
    }

    /// Replaces literals of the newest level by their antecedents, until one is left. That one goes first.
    fn resolve(&mut self, formula: &mut Formula, activity: &mut Activity) {
        let (mut open, mut index, mut pivot, blame) = (0, formula.trail.len(), None, self.blame_now());
        self.clause.clear();
        self.clause.push(Literal::default());
        loop {
            for &literal in pivot.map_or(&formula.falsified[..], |pivot| formula.antecedents(pivot)) {
                let variable = literal.variable();
                if self.mark(formula, variable) {
                    let level = formula.assignments[variable].level;
                    if level == 1 {
                        self.blame[variable] += blame
                    } else {
                        activity.bump(variable)
                    }
                    if level == formula.level() { open += 1 } else { self.clause.push(literal) }
                }
            }
            let is_marked = |literal: &Literal| self.marks[literal.variable()] != VariableMark::Unseen;
            index = formula.trail[..index].iter().rposition(is_marked).expect("the level has a part in it");
            open -= 1;
            if open == 0 {
                return self.clause[0] = !formula.trail[index];
            }
            formula.mark_used(*pivot.insert(formula.trail[index].variable()));
        }
    }

    /// Drops the literals that follow from the others, and sorts the rest by level, the newest first.
    fn minimise(&mut self, formula: &Formula) {
        let level = |literal: &Literal| formula.assignments[literal.variable()].level;
        let mut rest = self.clause.split_off(1);
        let levels = rest.iter().fold(0, |levels, literal| levels | 1_u64 << (level(literal) % 64));
        rest.retain(|&literal| !self.follows(formula, literal.variable(), levels, 0));
        rest.sort_unstable_by_key(|literal| Reverse(level(literal)));
        self.clause.extend(rest);
    }

    /// Whether all the antecedents of a variable are implied. Only the `levels` of the clause can hold such.
    fn follows(&mut self, formula: &Formula, variable: Variable, levels: u64, depth: u32) -> bool {
        let is_implied = |literal: &Literal| self.is_implied(formula, literal.variable(), levels, depth);
        formula.assignments[variable].reason != Antecedent::Choice
            && formula.antecedents(variable).iter().all(is_implied)
    }

    fn is_implied(&mut self, formula: &Formula, variable: Variable, levels: u64, depth: u32) -> bool {
        if self.marks[variable] == VariableMark::Unseen {
            let Assignment { level, .. } = formula.assignments[variable];
            let may_follow = levels >> (level % 64) & 1 == 1 && depth < DEEPEST;
            let follows = level == 0 || (may_follow && self.follows(formula, variable, levels, depth + 1));
            self.marks[variable] = if follows { VariableMark::Implied } else { VariableMark::NotImplied };
            self.marked.push(variable);
        }
        self.marks[variable] == VariableMark::Implied
    }

    /// Says whether the variable is new, and no fact.
    fn mark(&mut self, formula: &Formula, variable: Variable) -> bool {
        let is_new = self.marks[variable] == VariableMark::Unseen && formula.assignments[variable].level > 0;
        if is_new {
            self.marks[variable] = VariableMark::Implied;
            self.marked.push(variable);
        }
        is_new
    }

    fn unmark(&mut self) {
        self.marked.drain(..).for_each(|variable| self.marks[variable] = VariableMark::Unseen);
    }
}
