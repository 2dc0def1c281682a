//! Graphs whose answers are known.

use super::format::{Strand, StrandEnd};
use super::graph::Graph;
use super::schedule::{Costs, MOST_CORES, simulate};

/// A task's strands, and its span by the definition.
#[derive(Clone)]
struct Task {
    strands: Vec<Strand>,
    span: u64,
}

fn serial(time: u64) -> Task {
    Task { strands: vec![Strand::new(time, StrandEnd::Return, 0)], span: time }
}

/// `before`, then `first` beside `second`, then `after`.
fn fork(before: u64, first: Task, second: Task, after: Task) -> Task {
    let start = vec![Strand::new(before, StrandEnd::Fork, 0)];
    Task {
        span: before + first.span.max(second.span) + after.span,
        strands: [start, first.strands, second.strands, after.strands].concat(),
    }
}

fn both(first: Task, second: Task) -> Task {
    fork(0, first, second, serial(0))
}

fn equal_tasks(count: u64, time: u64) -> Task {
    match count {
        1 => serial(time),
        _ => both(equal_tasks(count / 2, time), equal_tasks(count - count / 2, time)),
    }
}

fn random_task(random: &mut fastrand::Rng, depth: u32) -> Task {
    let time = random.u64(..1000) << random.u32(..5);
    if depth == 0 || random.u32(..4) == 0 {
        return serial(time);
    }
    let [first, second, after] = [(); 3].map(|()| random_task(random, depth - 1));
    fork(time, first, second, after)
}

fn graph(task: Task) -> Graph {
    Graph::new(task.strands).unwrap()
}

fn free_time(graph: &Graph, cores: usize) -> u64 {
    simulate(graph, cores, Costs::default())
}

#[test]
fn a_strand_keeps_its_ending_its_site_and_fifteen_bits_of_its_time() {
    for time in [0, 1, 65_535, 1_234_567, 100_000_000_000] {
        for (ending, site) in
            [(StrandEnd::Fork, 255), (StrandEnd::Fork, 0), (StrandEnd::Return, 129)]
        {
            let strand = Strand::new(time, ending, site);
            assert_eq!((strand.ending(), strand.site()), (ending, site));
            assert!(strand.nanoseconds().abs_diff(time) <= time >> 15);
        }
    }
}

#[test]
fn work_is_the_sum_and_span_the_longest_chain() {
    let inner = fork(2, serial(30), serial(40), serial(5));
    let graph = graph(fork(1, serial(45), inner, fork(7, serial(9), serial(8), serial(100))));
    assert_eq!((graph.work(), graph.span()), (247, 1 + 2 + 40 + 5 + 7 + 9 + 100));
    assert_eq!(graph.critical_path(), [0, 2, 4, 5, 6, 7, 9]);
}

#[test]
fn a_recording_that_is_cut_short_or_runs_on_is_refused() {
    let strands = equal_tasks(3, 1).strands;
    assert!((0..strands.len()).all(|len| Graph::new(strands[..len].to_vec()).is_err()));
    assert!(Graph::new(strands.repeat(2)).is_err());
}

#[test]
fn equal_tasks_take_their_rounds_and_the_serial_part_stays() {
    let amdahl = graph(fork(300, equal_tasks(32, 100), equal_tasks(32, 100), serial(200)));
    for cores in [1, 2, 3, 4, 7, 8, 16, 32, 63, 64] {
        assert_eq!(free_time(&amdahl, cores), 500 + 100 * 64_u64.div_ceil(cores as u64));
    }
}

#[test]
fn a_core_finishes_what_it_stole_before_it_goes_on_past_a_fork() {
    // From 10 the first core waits for a task that ends at 20, and steals the one of 100.
    let waiting = fork(0, serial(10), serial(20), serial(50));
    let tempting = fork(5, serial(105), serial(100), serial(0));
    let graph = graph(both(waiting, tempting));
    assert_eq!((graph.span(), free_time(&graph, 3)), (110, 160));
}

#[test]
fn each_cost_is_paid_where_it_arises() {
    let free = Costs::default();
    let pair = graph(both(serial(100), serial(100)));
    assert_eq!(simulate(&pair, 1, Costs { fork: 3, steal: 7, ..free }), 203);
    assert_eq!(simulate(&pair, 2, Costs { steal: 7, ..free }), 107);
    assert_eq!(simulate(&pair, 2, Costs { wake_call: 5, ..free }), 105);
    // The first core waits 20 for the second, and must be woken too if it has less patience.
    assert_eq!(simulate(&pair, 2, Costs { wake_delay: 20, patience: 20, ..free }), 120);
    assert_eq!(simulate(&pair, 2, Costs { wake_delay: 20, patience: 19, ..free }), 140);
    // A thief that comes too late finds the offer taken back.
    assert_eq!(simulate(&pair, 2, Costs { wake_delay: 101, ..free }), 200);
}

#[test]
fn any_schedule_lies_within_the_bounds_of_work_and_span() {
    let mut random = fastrand::Rng::with_seed(12);
    for _ in 0..200 {
        let task = random_task(&mut random, 6);
        let (span, graph) = (task.span, graph(task));
        let work = graph.work();
        let path = graph.critical_path().into_iter().map(|index| graph.strands()[index]);
        assert_eq!((graph.span(), path.map(Strand::nanoseconds).sum()), (span, span));
        assert_eq!(free_time(&graph, 1), work);
        let cores = random.usize(2..=MOST_CORES);
        let least = span.max(work / cores as u64);
        assert!((least..=work).contains(&free_time(&graph, cores)));
        assert!(least <= simulate(&graph, cores, Costs::PLAUSIBLE));
    }
}
