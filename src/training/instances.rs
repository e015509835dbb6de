//! The instances on one map: drawn at random, or given.

use std::collections::HashSet;
use std::sync::Arc;

use fastrand::Rng;

use super::{reach, seed};
use crate::model::{Agent, Map, Problem, VertexId};

/// Of the instances that were given, one in this many is held out for testing.
const HELD_OUT: usize = 5;

/// Each purpose has its own stream of instances, so no seed makes one repeat another's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Training,
    Test,
    Calibration,
    Race,
    Evaluation,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: String,
    pub problem: Problem,
    /// For the search's tie-breaks.
    pub seed: u64,
}

type StartAndGoal = [VertexId; 2];

#[derive(Clone)]
enum TaskPool {
    /// Starts and goals are drawn uniformly from these vertices.
    Uniform(Arc<[VertexId]>),
    /// Each agent gets one of these tasks at random.
    Tasks(Arc<[StartAndGoal]>),
    /// Whole instances, with their names.
    Given(Arc<[(String, Problem)]>),
}

#[derive(Clone)]
pub struct InstanceSource {
    pub name: String,
    pub map: Arc<Map>,
    pool: TaskPool,
    /// The most agents that an instance can have.
    capacity: usize,
    /// The agent counts, which drawn instances take in turn.
    agents: Vec<usize>,
}

impl InstanceSource {
    pub fn uniform(name: String, map: Arc<Map>) -> Self {
        let vertices = reach::largest_part(&map);
        Self::drawn(name, map, vertices.len(), TaskPool::Uniform(vertices.into()))
    }

    pub fn of_tasks(name: String, map: Arc<Map>, tasks: Vec<StartAndGoal>) -> Self {
        Self::drawn(name, map, compatible(&tasks).count(), TaskPool::Tasks(tasks.into()))
    }

    /// There must be some `instances`, all on `map`.
    pub fn given(name: String, map: Arc<Map>, instances: Vec<(String, Problem)>) -> Self {
        let agents = instances.iter().map(|(_, problem)| problem.agents.len()).collect();
        Self { name, map, pool: TaskPool::Given(instances.into()), capacity: usize::MAX, agents }
    }

    fn drawn(name: String, map: Arc<Map>, capacity: usize, pool: TaskPool) -> Self {
        // A fleet that has conflicts but does not jam. Five of the paper's six counts are within 20% of it.
        let usual = (0.85 * (map.vertices().count() as f64).sqrt()).round() as usize;
        Self { name, map, pool, capacity, agents: vec![usual.min(capacity).max(2)] }
    }

    /// The same source with these agent counts. An empty list keeps the counts as they are.
    pub fn with_agents(&self, agents: &[usize]) -> Result<Self, String> {
        let agents = if agents.is_empty() { &self.agents } else { agents };
        let site = Self { agents: agents.to_vec(), ..self.clone() };
        let ([_, most], capacity) = (site.agents(), self.capacity);
        if most <= capacity {
            return Ok(site);
        }
        let room = match self.pool {
            TaskPool::Tasks(_) => {
                format!("the scenarios have {capacity} tasks with distinct starts and goals")
            }
            _ => format!("the map's largest connected part has {capacity} vertices"),
        };
        Err(format!("{}: {most} agents do not fit; {room}", self.name))
    }

    /// The fewest and the most agents of an instance.
    pub fn agents(&self) -> [usize; 2] {
        [self.agents.iter().min(), self.agents.iter().max()].map(|count| count.copied().unwrap_or(0))
    }

    /// The most agents that can be drawn, or `None` if the instances were given.
    pub fn capacity(&self) -> Option<usize> {
        (!matches!(self.pool, TaskPool::Given(_))).then_some(self.capacity)
    }

    /// Whether there are so few tasks that any two instances share many.
    pub fn repeats_itself(&self) -> bool {
        matches!(&self.pool, TaskPool::Tasks(tasks) if 2 * self.agents()[1] > tasks.len())
    }

    /// How many instances there are for `purpose`.
    pub fn supply(&self, purpose: Purpose) -> usize {
        let TaskPool::Given(given) = &self.pool else { return usize::MAX };
        match purpose {
            Purpose::Evaluation => given.len(),
            Purpose::Test | Purpose::Race => given.len() / HELD_OUT,
            Purpose::Training | Purpose::Calibration => given.len() - given.len() / HELD_OUT,
        }
    }

    /// The same arguments always give the same instance. `index` must be below the supply.
    pub fn instance(&self, purpose: Purpose, seed: u64, index: usize) -> Instance {
        let agents = self.agents[index % self.agents.len()];
        let address = [purpose as u64, seed, self.map.fingerprint().0 as u64, agents as u64, index as u64];
        let mut rng = Rng::with_seed(seed::mix(address));
        let tasks: Vec<StartAndGoal> = match &self.pool {
            TaskPool::Uniform(vertices) => {
                let [starts, goals] = [(); 2].map(|()| distinct(vertices, agents, &mut rng));
                starts.into_iter().zip(goals).map(StartAndGoal::from).collect()
            }
            TaskPool::Tasks(tasks) => {
                compatible(&distinct(tasks, tasks.len(), &mut rng)).take(agents).collect()
            }
            TaskPool::Given(given) => {
                let position = match purpose {
                    Purpose::Evaluation => index,
                    Purpose::Test | Purpose::Race => (index + 1) * HELD_OUT - 1,
                    Purpose::Training | Purpose::Calibration => index + index / (HELD_OUT - 1),
                };
                let (name, problem) = given[position].clone();
                return Instance { name, problem, seed };
            }
        };
        let fleet =
            tasks.iter().enumerate().map(|(id, &[start, goal])| Agent::new(id.to_string(), start, goal));
        let problem = Problem::new(Arc::clone(&self.map), fleet.collect());
        Instance { name: (index + 1).to_string(), problem, seed: rng.u64(..) }
    }
}

/// `count` of the items, in random order.
fn distinct<T: Copy>(items: &[T], count: usize, rng: &mut Rng) -> Vec<T> {
    let mut chosen = items.to_vec();
    for index in 0..count {
        chosen.swap(index, rng.usize(index..items.len()));
    }
    chosen.truncate(count);
    chosen
}

/// The tasks whose start and goal no task before has taken.
fn compatible(tasks: &[StartAndGoal]) -> impl Iterator<Item = StartAndGoal> {
    let (mut starts, mut goals) = (HashSet::new(), HashSet::new());
    let mut take = move |[start, goal]: StartAndGoal| {
        !goals.contains(&goal) && starts.insert(start) && goals.insert(goal)
    };
    tasks.iter().copied().filter(move |&task| take(task))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Grid;

    fn tasks(instance: &Instance) -> Vec<StartAndGoal> {
        instance.problem.agents.iter().map(|agent| [agent.start, agent.goal.as_ref().unwrap()[0]]).collect()
    }

    #[test]
    fn a_full_instance_uses_each_vertex_of_the_larger_room_once() {
        let site = InstanceSource::uniform(
            "rooms".into(),
            Arc::new(Map::from_grid(Grid::new(6, 3, |cell| cell.x != 1))),
        );
        assert!(site.with_agents(&[13]).is_err_and(|fault| fault.contains("has 12 vertices")));
        let tasks = tasks(&site.with_agents(&[12]).unwrap().instance(Purpose::Training, 1, 0));
        assert_eq!(compatible(&tasks).count(), 12);
        assert!(tasks.iter().any(|[start, goal]| start != goal));
    }

    #[test]
    fn no_purpose_or_seed_repeats_the_instances_of_another() {
        let site = InstanceSource::pillars(9, 8);
        let mut seen = HashSet::new();
        for purpose in [Purpose::Training, Purpose::Test, Purpose::Race, Purpose::Evaluation] {
            for (seed, index) in (0..8).flat_map(|seed| (0..50).map(move |index| (seed, index))) {
                assert!(seen.insert(tasks(&site.instance(purpose, seed, index))));
            }
        }
    }

    #[test]
    fn a_fleet_from_tasks_shares_no_start_or_goal() {
        let pool = [[0, 5], [0, 6], [1, 5], [2, 7], [3, 8]].map(|task| task.map(VertexId));
        let site = InstanceSource::of_tasks("pool".into(), InstanceSource::pillars(9, 2).map, pool.into());
        for index in 0..20 {
            let tasks = tasks(&site.with_agents(&[3]).unwrap().instance(Purpose::Training, 0, index));
            assert!(compatible(&tasks).count() == 3 && tasks.iter().all(|task| pool.contains(task)));
        }
    }

    #[test]
    fn every_fifth_given_instance_is_kept_from_training() {
        let map = InstanceSource::pillars(3, 2).map;
        let given = ('a'..='k').map(|name| (name.into(), Problem::new(Arc::clone(&map), Vec::new())));
        let site = InstanceSource::given("log".into(), Arc::clone(&map), given.collect());
        let names = |purpose| -> String {
            (0..site.supply(purpose)).map(|index| site.instance(purpose, 0, index).name).collect()
        };
        let purposes = [Purpose::Training, Purpose::Race, Purpose::Evaluation];
        assert_eq!(purposes.map(names), ["abcdfghik", "ej", "abcdefghijk"]);
    }
}
