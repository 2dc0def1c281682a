//! Work stealing as rayon does it, simulated.
//!
//! At a fork a core offers the second task and runs the first. An idle core steals the oldest
//! offer of another. A core whose offer was stolen steals in turn while it waits, and cannot go on
//! past the fork until it has finished what it stole. Caches and memory are left out.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::format::StrandEnd;
use super::graph::Graph;

/// The simulation keeps a set of cores in the bits of one word.
pub const MOST_CORES: usize = u64::BITS as usize;

/// What sharing costs, in nanoseconds.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    /// The time to offer a task.
    pub fork: u64,
    /// The time to take another core's offer.
    pub steal: u64,
    /// How long an idle core keeps looking before it sleeps.
    pub patience: u64,
    /// The time that a core spends on waking another.
    pub wake_call: u64,
    /// The time from waking a core until it runs.
    pub wake_delay: u64,
}

impl Costs {
    /// Round figures for a Linux desktop. They are assumed, and only the real two-thread times
    /// check them.
    pub const PLAUSIBLE: Self =
        Self { fork: 40, steal: 1_000, patience: 15_000, wake_call: 2_000, wake_delay: 20_000 };
}

/// Something under way on a core's stack.
#[derive(Clone, Copy)]
enum Frame {
    /// A fork in its first task, with the second on offer.
    Offered { second_task: usize },
    /// A fork in its second task, which no one stole.
    TakenBack,
    /// A fork whose second task is running elsewhere.
    Stolen,
    /// A fork whose stolen task has ended, so that it can go on at this strand.
    Returned { next: usize },
    /// The task that was stolen from this frame of another core.
    StolenTask { victim: usize, depth: usize },
}

#[derive(Default)]
struct Core {
    /// The strand that it is running, or `None` while it looks for one.
    strand: Option<usize>,
    stack: Vec<Frame>,
    /// The depths of its `Offered` frames, oldest first.
    offers: VecDeque<usize>,
    /// When it last fell idle, or `None` before it first runs.
    idle_since: Option<u64>,
}

struct Simulation<'a> {
    graph: &'a Graph,
    costs: Costs,
    cores: Vec<Core>,
    /// When each core that is not idle next acts.
    agenda: BinaryHeap<Reverse<(u64, usize)>>,
    /// The idle cores, in the order in which they fell idle.
    idle: Vec<usize>,
    /// A bit for each core that has an offer.
    offering: u64,
    victims: fastrand::Rng,
    now: u64,
}

/// How long `graph` takes on so many cores, of which all but the first start asleep.
pub fn simulate(graph: &Graph, cores: usize, costs: Costs) -> u64 {
    assert!((1..=MOST_CORES).contains(&cores));
    let mut simulation = Simulation {
        graph,
        costs,
        cores: (0..cores).map(|_| Core::default()).collect(),
        agenda: BinaryHeap::new(),
        idle: (1..cores).collect(),
        offering: 0,
        victims: fastrand::Rng::with_seed(0),
        now: 0,
    };
    simulation.run(0, 0, 0);
    loop {
        let Reverse((now, core)) = simulation.agenda.pop().expect("some core is at work");
        simulation.now = now;
        match simulation.cores[core].strand.take() {
            None => simulation.seek(core),
            Some(last) if last + 1 == graph.strands().len() => return now,
            Some(strand) => match graph.strands()[strand].ending() {
                StrandEnd::Fork => simulation.fork(core, strand),
                StrandEnd::Return => simulation.end_task(core, strand + 1),
            },
        }
    }
}

impl Simulation<'_> {
    fn run(&mut self, core: usize, strand: usize, delay: u64) {
        self.cores[core].strand = Some(strand);
        let end = self.now + delay + self.graph.strands()[strand].nanoseconds();
        self.agenda.push(Reverse((end, core)));
    }

    fn fork(&mut self, core: usize, strand: usize) {
        let Core { stack, offers, .. } = &mut self.cores[core];
        offers.push_back(stack.len());
        stack.push(Frame::Offered { second_task: self.graph.second_task(strand) });
        self.offering |= 1 << core;
        let waking = self.idle.pop().map_or(0, |helper| self.wake(helper));
        self.run(core, strand + 1, self.costs.fork + waking);
    }

    /// Ends the task that `core` is running. `next` is the strand after the task's last.
    fn end_task(&mut self, core: usize, next: usize) {
        let Core { stack, offers, .. } = &mut self.cores[core];
        match *stack.last().expect("only the last strand ends outside a fork") {
            Frame::Offered { second_task } => {
                let depth = offers.pop_back().expect("the frame is on offer");
                self.withdraw(core, depth, Frame::TakenBack);
                self.run(core, second_task, 0);
            }
            Frame::TakenBack => {
                stack.pop();
                self.run(core, next, 0);
            }
            Frame::Stolen | Frame::Returned { .. } => self.seek(core),
            Frame::StolenTask { victim, depth } => {
                stack.pop();
                self.cores[victim].stack[depth] = Frame::Returned { next };
                let is_awaited = depth + 1 == self.cores[victim].stack.len();
                let place = self.idle.iter().position(|&idle| is_awaited && idle == victim);
                let waiter = place.map(|place| self.idle.remove(place));
                let waking = waiter.map_or(0, |waiter| self.wake(waiter));
                self.agenda.push(Reverse((self.now + waking, core)));
            }
        }
    }

    /// Goes on past the innermost fork if it can, or else steals, or else falls idle.
    fn seek(&mut self, core: usize) {
        if let Some(&Frame::Returned { next }) = self.cores[core].stack.last() {
            self.cores[core].stack.pop();
            self.run(core, next, 0);
        } else if self.offering != 0 {
            self.steal(core);
        } else {
            self.cores[core].idle_since = Some(self.now);
            self.idle.push(core);
        }
    }

    fn steal(&mut self, thief: usize) {
        let first_tried = self.victims.u32(..self.cores.len() as u32);
        let skipped = self.offering.rotate_right(first_tried).trailing_zeros();
        let victim = (first_tried + skipped) as usize % MOST_CORES;
        let depth = self.cores[victim].offers.pop_front().expect("its bit is set");
        let Frame::Offered { second_task } = self.withdraw(victim, depth, Frame::Stolen) else {
            unreachable!("only offered frames are listed")
        };
        self.cores[thief].stack.push(Frame::StolenTask { victim, depth });
        self.run(thief, second_task, self.costs.steal);
    }

    /// Replaces a frame that has just left the list of offers.
    fn withdraw(&mut self, core: usize, depth: usize, frame: Frame) -> Frame {
        if self.cores[core].offers.is_empty() {
            self.offering &= !(1 << core);
        }
        std::mem::replace(&mut self.cores[core].stack[depth], frame)
    }

    /// Has a core that was idle look for work, and returns what that costs the caller.
    fn wake(&mut self, core: usize) -> u64 {
        let Costs { patience, wake_call, wake_delay, .. } = self.costs;
        let is_asleep = self.cores[core].idle_since.is_none_or(|since| self.now - since > patience);
        let (call, delay) = if is_asleep { (wake_call, wake_delay) } else { (0, 0) };
        self.agenda.push(Reverse((self.now + delay, core)));
        call
    }
}
