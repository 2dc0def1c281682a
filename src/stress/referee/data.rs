//! Judges the memory and cache tests, in which each worker checks its own data.
//!
//! A pass finds the flips since the pass before it. So a worker never leaves its group, and the run
//! never ends well, before a last check has read what the last pass wrote.

use super::computation::Computation;
use super::scorecard::{Judge, Scorecard};
use crate::stress::event::{Event, FailureKind, Finding};
use crate::stress::protocol::{
    BlockSize, Damage, Instruction, MOST_DAMAGE, PassTask, Reply, RoundWork,
};
use crate::stress::setup::Setup;
use crate::stress::summary::Ending;

/// What a group's worker is doing, in or after a round.
#[derive(Clone, Copy)]
enum Activity {
    Passing(Computation),
    /// Waiting for an instruction, with data that has not been read since it was written.
    Holding(Computation),
    Checking(Computation),
}

pub struct DataJudge {
    size: BlockSize,
    /// It is `None` for a group that has no unread data.
    activities: Vec<Option<Activity>>,
    /// The group that is still to get an injected fault.
    victim: Option<usize>,
}

impl DataJudge {
    pub fn new(setup: &Setup, size: BlockSize, groups: usize) -> Self {
        let victim = setup.request.inject_fault.then(|| setup.lap()[0]);
        Self { size, activities: vec![None; groups], victim }
    }
}

impl Judge for DataJudge {
    fn has_work(&self, card: &Scorecard, group: usize) -> bool {
        card.has_rounds_left(group) && card.reason_to_stop.is_none()
    }

    fn assign(&mut self, card: &Scorecard, group: usize) -> Instruction {
        let (Setup { backends, threads, .. }, ended) = (card.setup, card.groups[group].ended);
        let backend = backends[ended as usize % backends.len()];
        let flip = self.victim.take_if(|victim| *victim == group).is_some();
        self.activities[group] = Some(Activity::Passing(Computation {
            group,
            round: ended + 1,
            work: RoundWork::Transforms { backend },
            injected: flip,
            began: card.worked,
            seconds: 0.0,
        }));
        let cpus = card.groups[group].cpu_list();
        Instruction::Pass(PassTask { cpus, backend, size: self.size, threads: *threads, flip })
    }

    fn dismiss(&mut self, group: usize) -> Option<Instruction> {
        let Some(Activity::Holding(last)) = self.activities[group] else { return None };
        self.activities[group] = Some(Activity::Checking(last));
        Some(Instruction::Check)
    }

    fn hear(&mut self, card: &mut Scorecard, group: usize, reply: Reply) -> Option<Instruction> {
        match (self.activities[group], reply) {
            (Some(Activity::Passing(round)), Reply::Read { damage, seconds }) => {
                card.groups[group].ended += 1;
                if damage.is_empty() {
                    card.pass(card.timed(round, seconds));
                }
                report(card, round, &damage);
                self.activities[group] =
                    Some(Activity::Holding(Computation { injected: false, ..round }));
            }
            (Some(Activity::Checking(last)), Reply::Read { damage, .. }) => {
                report(card, last, &damage);
                self.activities[group] = None;
            }
            _ => {
                self.lose(card, group, FailureKind::Crash, "the worker answered out of turn".into())
            }
        }
        None
    }

    fn lose(&mut self, card: &mut Scorecard, group: usize, kind: FailureKind, detail: String) {
        let Some(activity) = self.activities[group].take() else { return };
        let (Activity::Passing(round) | Activity::Holding(round) | Activity::Checking(round)) =
            activity;
        card.groups[group].ended = round.round;
        card.fail(round, Finding::new(kind, detail));
    }

    fn ending(&self, card: &Scorecard) -> Option<Ending> {
        let is_done =
            |group: usize| self.activities[group].is_none() && !self.has_work(card, group);
        let are_all_done = (0..card.groups.len()).all(is_done);
        are_all_done.then(|| card.reason_to_stop.clone().unwrap_or(Ending::Rounds))
    }
}

fn report(card: &mut Scorecard, round: Computation, damage: &[Damage]) {
    for &damage in damage {
        let wrong_data = |detail| Finding::new(FailureKind::WrongData, detail);
        let finding = match damage {
            Damage::Word { address, bits } => Finding {
                address: Some(address),
                bits: Some(bits),
                ..wrong_data(format!(
                    "the word at offset {address:#x} has the bits {bits:#x} flipped"
                ))
            },
            Damage::Fleeting => {
                wrong_data("a check failed, but its data was right when read again".into())
            }
        };
        card.fail(round, finding);
    }
    if damage.len() == MOST_DAMAGE {
        let message = format!("only the first {MOST_DAMAGE} faults of that round are listed");
        card.events.push(Event::Notice { message });
    }
}
