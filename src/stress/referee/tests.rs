//! Tests of the referee, with simulated workers.

use super::*;
use crate::stress::event::{FailureReport, Round};
use crate::stress::protocol::{BlockSize, Damage, WorkerTask, Workload};
use crate::stress::setup::tests::{on_cpus, request};
use crate::stress::setup::{StressMode, StressRequest};
use crate::stress::summary::StressVerdict;
use crate::system::cpu::Cpu;
use crate::system::signals::Signal;

const RIGHT: &str = "1415926535";
const WRONG_AT_8: &str = "1415926035";

fn setup(cpus: usize, change: impl FnOnce(&mut StressRequest)) -> Setup {
    let mut request = StressRequest { rounds: Some(3), ..request(StressMode::All) };
    change(&mut request);
    Setup { digits: RIGHT.len() as u64, ..on_cpus(request, cpus) }
}

fn referee(setup: &Setup) -> Referee<'_> {
    Referee::new(setup, CpuGroup::all(setup, |number| Cpu { number, ..Cpu::default() }))
}

fn workload_of(instruction: Instruction) -> Workload {
    let Instruction::Compute(task) = instruction else { panic!("{instruction:?}") };
    task.workload
}

/// The digits stand in for their own hash.
fn computed(digits: &str) -> Reply {
    Reply::Computed { sha256: digits.into(), seconds: 1.0 }
}

struct Played {
    rounds: Vec<Round>,
    failures: Vec<FailureReport>,
    summary: StressSummary,
}

fn conclude(referee: Referee, ending: Ending) -> Played {
    let (events, summary) = referee.conclude(ending);
    let mut record = Played { rounds: Vec::new(), failures: Vec::new(), summary };
    for event in events {
        match event {
            Event::Round(round) => record.rounds.push(round),
            Event::Failure(failure) => record.failures.push(failure),
            _ => {}
        }
    }
    record
}

/// Runs to the end, with replies in a random order. A `worker` that gives no digits crashes.
fn play(
    setup: &Setup,
    seed: u64,
    mut worker: impl FnMut(usize, &WorkerTask) -> Option<String>,
) -> Played {
    let mut referee = referee(setup);
    let mut random = fastrand::Rng::with_seed(seed);
    let mut instructions = vec![None; referee.groups().len()];
    let mut results = vec![String::new(); instructions.len()];
    for _ in 0..10_000 {
        if let Some(ending) = referee.ending() {
            return conclude(referee, ending);
        }
        let group = random.usize(..instructions.len());
        instructions[group] = match instructions[group].take() {
            None => referee.has_work(group).then(|| referee.assign(group)),
            Some(Instruction::Show(from)) => {
                let digits = results[group].chars().skip(from).take(3).collect();
                referee.hear(group, Reply::Digits(digits))
            }
            Some(Instruction::Compute(task)) => match worker(group, &task) {
                Some(digits) => {
                    results[group] = digits;
                    referee.hear(group, computed(&results[group]))
                }
                None => {
                    referee.lose(group, FailureKind::Crash, String::new());
                    None
                }
            },
            Some(other) => unreachable!("{other:?} is no part of a test of π"),
        };
    }
    panic!("the run never ended");
}

#[test]
fn every_cpu_does_exactly_its_rounds_of_the_algorithms_asked_for() {
    for seed in 0..300 {
        let name = ["agm", "chudnovsky", "machin"][seed % 3];
        let (cpus, rounds) = (1 + seed % 4, 1 + seed as u64 % 5);
        let setup = setup(cpus, |it| {
            (it.algorithms, it.rounds) = (vec![name.parse().unwrap()], Some(rounds));
        });
        let mut verified = Vec::new();
        let record = play(&setup, seed as u64, |_, task| {
            verified.extend(task.verify.then_some(task.workload.algorithm));
            Some(RIGHT.into())
        });
        assert_eq!(record.summary.result, StressVerdict::Pass);
        assert!(record.summary.cpus.iter().all(|cpu| cpu.tally.rounds == rounds));
        assert!(
            record.rounds.iter().all(
                |round| matches!(round.work, RoundWork::Pi(it) if it.algorithm.name() == name)
            )
        );
        assert!(setup.reference_algorithms.iter().all(|algorithm| verified.contains(algorithm)));
    }
}

#[test]
fn only_the_bad_cpu_is_blamed_even_when_it_answers_first() {
    for seed in 0..300 {
        let setup = setup(3, |it| it.keep_going = true);
        let bad = seed as usize % 3;
        let mut noise = 0..;
        let record = play(&setup, seed, |group, _| match seed % 2 {
            _ if group != bad => Some(RIGHT.into()),
            0 => Some(format!("{:010}", noise.next()?)),
            _ => None,
        });
        assert_eq!((record.summary.result, record.summary.rounds), (StressVerdict::Fail, 6));
        assert!(record.failures.iter().all(|failure| failure.place.cpu == Some(bad)));
    }
}

#[test]
fn wrong_digits_are_located_and_stop_the_run() {
    let setup = setup(1, |it| it.rounds = None);
    let record =
        play(&setup, 0, |_, task| Some(if task.verify { RIGHT } else { WRONG_AT_8 }.into()));
    let [failure] = &record.failures[..] else { panic!("{:?}", record.failures) };
    assert_eq!(
        (failure.finding.kind, failure.round, failure.finding.first_wrong),
        (FailureKind::WrongDigits, 3, Some(8))
    );
}

#[test]
fn wrong_digits_are_reported_even_if_the_run_ends_before_they_are_located() {
    let setup = setup(1, |_| ());
    let mut referee = referee(&setup);
    for digits in [RIGHT, RIGHT, WRONG_AT_8] {
        referee.assign(0);
        if referee.hear(0, computed(digits)).is_some() && digits == RIGHT {
            referee.hear(0, Reply::Digits(RIGHT.into()));
        }
    }
    assert_eq!(referee.ending(), None);
    let record = conclude(referee, Ending::Signal { signal: Signal::Terminate });
    assert_eq!(
        (record.summary.result, record.failures[0].finding.kind),
        (StressVerdict::Fail, FailureKind::WrongDigits)
    );
}

#[test]
fn algorithms_that_never_agree_are_a_fault_of_no_one_cpu() {
    let setup = setup(2, |it| it.keep_going = true);
    let record = play(&setup, 0, |_, task| {
        Some(
            if task.workload.algorithm == setup.reference_algorithms[0] {
                RIGHT
            } else {
                WRONG_AT_8
            }
            .into(),
        )
    });
    let [failure] = &record.failures[..] else { panic!("{:?}", record.failures) };
    assert_eq!((failure.finding.kind, failure.place.cpu), (FailureKind::NoReference, None));
    assert_eq!((record.summary.result, record.summary.rounds), (StressVerdict::Fail, 0));
}

#[test]
fn one_algorithm_alone_passes_nothing() {
    let setup = setup(2, |it| it.algorithms = vec!["agm".parse().unwrap()]);
    let mut referee = referee(&setup);
    let workloads = [0, 1].map(|group| workload_of(referee.assign(group)));
    assert_eq!(workloads[0], workloads[1]);
    assert_eq!([0, 1].map(|group| referee.hear(group, computed(RIGHT))), [None, None]);
    assert_eq!(conclude(referee, Ending::Duration).summary.result, StressVerdict::Inconclusive);
}

#[test]
fn flips_that_never_do_harm_are_not_passed_off_as_a_fault_or_as_a_pass() {
    let record = play(&setup(1, |it| it.inject_fault = true), 0, |_, _| Some(RIGHT.into()));
    assert_eq!(record.summary.result, StressVerdict::Inconclusive);
}

#[test]
fn harmless_flips_are_followed_by_others_until_one_does_harm() {
    for seed in 0..100 {
        let setup = setup(2, |it| (it.inject_fault, it.keep_going) = (true, true));
        let record = play(&setup, seed, |_, task| {
            Some(if task.flip == Some(5) { WRONG_AT_8 } else { RIGHT }.into())
        });
        let [failure] = &record.failures[..] else { panic!("{:?}", record.failures) };
        assert_eq!(
            (failure.injected, failure.round, failure.finding.first_wrong),
            (true, 1, Some(8))
        );
        assert_eq!(record.summary.rounds, 5);
    }
}

#[test]
fn the_time_of_a_round_leaves_out_its_rests() {
    let setup = setup(2, |_| {});
    let mut referee = referee(&setup);
    (0..2).for_each(|group| drop(referee.assign(group)));
    referee.set_time(Duration::from_secs(1), Duration::from_millis(250));
    (0..2).for_each(|group| drop(referee.hear(group, computed(RIGHT))));
    let rounds = conclude(referee, Ending::Duration).rounds;
    assert_eq!((rounds[0].seconds, rounds[0].elapsed), (0.25, 1.0));
}

fn memory_test(change: impl FnOnce(&mut StressRequest)) -> Setup {
    Setup { block: Some(BlockSize { bytes: 1 << 30, passes: 1 }), ..setup(2, change) }
}

fn read(damage: &[Damage]) -> Reply {
    Reply::Read { damage: damage.into(), seconds: 1.0 }
}

#[test]
fn a_memory_test_ends_only_after_a_last_check_of_every_block() {
    let setup = memory_test(|it| it.keep_going = true);
    let mut referee = referee(&setup);
    (0..2).for_each(|group| assert!(matches!(referee.assign(group), Instruction::Pass(_))));
    referee.set_time(Duration::from_secs(2), Duration::from_secs(2));
    referee.stop(Ending::ClosedPipe);
    let flip = Damage::Word { address: 4096, bits: 1 << 63 };
    for (group, damage) in [(1, &[flip][..]), (0, &[])] {
        assert_eq!(referee.hear(group, read(&[])), None);
        assert!(!referee.has_work(group));
        assert_eq!((referee.dismiss(group), referee.ending()), (Some(Instruction::Check), None));
        assert_eq!((referee.hear(group, read(damage)), referee.dismiss(group)), (None, None));
    }
    assert_eq!(referee.ending(), Some(Ending::ClosedPipe));
    let Played { rounds, failures, summary } = conclude(referee, Ending::ClosedPipe);
    assert_eq!(summary.result, StressVerdict::Fail);
    assert!(rounds.len() == 2 && rounds[0].bytes_per_second == Some(2_f64.powi(31)));
    let [FailureReport { finding, place, .. }] = &failures[..] else { panic!("{failures:?}") };
    assert_eq!((finding.kind, place.cpu), (FailureKind::WrongData, Some(1)));
    assert_eq!((finding.address, finding.bits), (Some(4096), Some(1 << 63)));
}

#[test]
fn a_memory_test_counts_a_lost_round_once_and_then_needs_no_check() {
    let setup = memory_test(|it| (it.keep_going, it.rounds) = (true, Some(1)));
    let mut referee = referee(&setup);
    for group in 0..2 {
        referee.assign(group);
        referee.lose(group, FailureKind::Crash, String::new());
        assert!(!referee.has_work(group) && referee.dismiss(group).is_none());
    }
    assert_eq!(referee.ending(), Some(Ending::Rounds));
    assert_eq!(conclude(referee, Ending::Rounds).summary.failures, 2);
}
