//! The visits to one vertex. A long list is kept in order, so that a look-up reads only the visits near its steps.

use crate::model::{AgentId, Step};

/// A list of up to this many visits has no order: to read it all is faster than to search it.
const SHORT: usize = 128;

/// Up to this many changes are made one by one. More are made in one pass.
const FEW: usize = 16;

/// An agent's unbroken stay at a vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Visit {
    pub agent: AgentId,
    pub first: Step,
    /// `Step::MAX` where the agent stays for ever.
    pub last: Step,
}

impl Visit {
    /// Stays of one class differ in length by at most four times, so one that covers a step began shortly before it.
    fn class(&self) -> u32 {
        ((self.last - self.first).0 | 1).ilog2() / 2
    }

    fn order(&self) -> (u32, Step, AgentId) {
        (self.class(), self.first, self.agent)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum VisitChange {
    Remove,
    Add,
}

#[derive(Clone)]
pub struct VisitList(Vec<Visit>);

impl VisitList {
    pub const EMPTY: Self = Self(Vec::new());

    pub fn all(&self) -> &[Visit] {
        &self.0
    }

    /// Gives `read` every visit that has a step from `first` to `last`, and some others.
    #[inline(always)]
    pub fn around(&self, steps: [Step; 2], mut read: impl FnMut(&Visit)) {
        let mut rest = &self.0[..];
        loop {
            let (near, others) = if rest.len() > SHORT { split_class(rest, steps) } else { (rest, &[][..]) };
            for visit in near {
                read(visit);
            }
            if others.is_empty() {
                return;
            }
            rest = others;
        }
    }

    /// Makes a change if the list is short, and stays so. Says whether it did.
    #[inline(always)]
    pub fn change_if_short(&mut self, change: VisitChange, visit: Visit) -> bool {
        match change {
            VisitChange::Add if self.0.len() < SHORT => self.0.push(visit),
            VisitChange::Remove if self.0.len() <= SHORT => {
                let index = self.0.iter().position(|other| *other == visit);
                self.0.swap_remove(index.expect("the visit is in the list"));
            }
            _ => return false,
        }
        true
    }

    /// Makes any number of changes, in about the time of one pass over the list.
    pub fn change(&mut self, mut removed: Vec<Visit>, added: Vec<Visit>) {
        let list = &mut self.0;
        if list.len() <= SHORT {
            list.sort_unstable_by_key(Visit::order);
        }
        let place = |list: &[Visit], visit: &Visit| list.partition_point(|it| it.order() < visit.order());
        if removed.len() + added.len() <= FEW {
            removed.iter().for_each(|visit| _ = list.remove(place(list, visit)));
            return added.into_iter().for_each(|visit| list.insert(place(list, &visit), visit));
        }
        removed.sort_unstable_by_key(Visit::order);
        let mut removed = removed.iter().peekable();
        list.retain(|visit| removed.next_if_eq(&visit).is_none());
        list.extend(added);
        // This sort merges the runs that are in order already.
        list.sort_by_key(Visit::order);
    }
}

/// Of visits in order: those of the first class that may have one of these steps, and the other classes.
#[inline(never)]
fn split_class(visits: &[Visit], [first, last]: [Step; 2]) -> (&[Visit], &[Visit]) {
    let class = visits[0].class();
    let is_alone = visits[visits.len() - 1].class() == class;
    let end = if is_alone { visits.len() } else { visits.partition_point(|visit| visit.class() == class) };
    let (alike, others) = visits.split_at(end);
    let earliest = first.saturating_sub(u32::MAX >> (30 - 2 * class));
    let near = &alike[alike.partition_point(|visit| visit.first < earliest)..];
    (&near[..near.iter().take_while(|visit| visit.first <= last).count()], others)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn around(list: &VisitList, steps: [Step; 2]) -> Vec<Visit> {
        let mut found = Vec::new();
        list.around(steps, |&visit| found.push(visit));
        found
    }

    #[test]
    fn a_look_up_finds_what_a_scan_does_as_the_list_grows_and_shrinks() {
        let (mut rng, mut list, mut all) = (fastrand::Rng::with_seed(1), VisitList::EMPTY, Vec::new());
        let (mut agents, mut long_rounds) = ((0..).map(AgentId), 0);
        for round in 0..600 {
            let [ins, outs] = if round / 50 % 2 == 0 { [24, 8] } else { [8, 28] };
            rng.shuffle(&mut all);
            let mut removed = all.split_off(all.len().saturating_sub(rng.usize(..outs)));
            let mut added = Vec::from_iter(agents.by_ref().take(rng.usize(..ins)).map(|agent| {
                let (first, bits) = (Step(rng.u32(..2000)), rng.u32(..10));
                Visit { agent, first, last: if bits == 9 { Step::MAX } else { first + rng.u32(..1 << bits) } }
            }));
            all.extend(&added);
            removed.retain(|&visit| !list.change_if_short(VisitChange::Remove, visit));
            added.retain(|&visit| !list.change_if_short(VisitChange::Add, visit));
            if removed.len() + added.len() > 0 {
                list.change(removed, added);
                long_rounds += 1;
            }
            assert_eq!(list.all().len(), all.len());
            let first = Step(rng.u32(..2000));
            let found = around(&list, [first, first + 2]);
            let meets = |visit: &&Visit| visit.first <= first + 2 && first <= visit.last;
            assert!(all.iter().filter(meets).all(|visit| found.contains(visit)));
            assert!(found.iter().all(|visit| all.contains(visit)));
        }
        assert!((200..550).contains(&long_rounds), "{long_rounds}");
    }

    #[test]
    fn a_look_up_reads_few_of_a_shuttles_visits() {
        let visit = |turn: u32| Visit { agent: AgentId(0), first: Step(2 * turn), last: Step(2 * turn) };
        let parked = Visit { agent: AgentId(1), first: Step(0), last: Step::MAX };
        let mut list = VisitList::EMPTY;
        list.change(Vec::new(), (0..50_000).map(visit).chain([parked]).collect());
        assert_eq!(around(&list, [Step(60_000); 2]), [visit(29_999), visit(30_000), parked]);
    }
}
