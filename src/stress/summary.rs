//! The verdict on a whole run.

use serde::Serialize;

use super::post::Post;
use super::setup::Setup;
use super::speed::{Profile, SLOW};
use super::standing::Standing;
use crate::system::cpu::CpuList;
use crate::system::signals::Signal;

/// Why a run stopped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case", tag = "ended_by")]
pub enum Ending {
    Duration,
    Rounds,
    Failure,
    Signal {
        signal: Signal,
    },
    /// Nobody is reading any more.
    ClosedPipe,
    /// Something other than the hardware kept the test from going on.
    System {
        #[serde(skip)]
        cause: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Pass,
    Fail,
    Inconclusive,
}

#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub result: Verdict,
    /// Why the result is inconclusive.
    pub reason: Option<String>,
    #[serde(flatten)]
    pub ending: Ending,
    pub rounds: u64,
    pub failures: u64,
    pub elapsed: f64,
    pub cpus: Vec<Figures>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Figures {
    #[serde(flatten)]
    pub standing: Standing,
    /// The fraction of its first speed that the CPU had lost by the end.
    pub slowdown: Option<f64>,
    /// Its speed over that of its like.
    pub relative_speed: Option<f64>,
    pub slow: bool,
}

impl Summary {
    pub fn new(setup: &Setup, posts: &[Post], failures: u64, ending: Ending, elapsed: f64) -> Self {
        let reason = if failures == 0 { doubt(setup, posts, &ending) } else { None };
        let result = match reason {
            Some(_) => Verdict::Inconclusive,
            None if failures == 0 => Verdict::Pass,
            None => Verdict::Fail,
        };
        let rounds = posts.iter().map(|post| post.passed).sum();
        Self { result, reason, ending, rounds, failures, elapsed, cpus: figures(setup, posts) }
    }
}

/// Why a run without failures is still no pass.
fn doubt(setup: &Setup, posts: &[Post], ending: &Ending) -> Option<String> {
    let untested = posts.iter().filter(|post| post.passed == 0).flat_map(|post| &post.cpus);
    let untested: CpuList = untested.map(|cpu| cpu.number).collect();
    match ending {
        Ending::System { cause } => Some(cause.clone()),
        _ if setup.request.inject_fault => {
            Some("the run ended before the fault could be injected and found".into())
        }
        _ if untested.count() > 0 => Some(format!(
            "CPU {untested} finished no checked round; allow more time, or use fewer digits"
        )),
        _ => None,
    }
}

/// One entry for each CPU, so those that share a post share its figures.
fn figures(setup: &Setup, posts: &[Post]) -> Vec<Figures> {
    let profiles: Vec<Profile> = posts.iter().map(|post| post.speeds.profile()).collect();
    let thousandths = |value: f64| (value * 1e3).round() / 1e3;
    let of_post = |(index, post): (usize, &Post)| -> Vec<Figures> {
        let peers = (0..posts.len()).filter(|&it| it != index && post.is_like(&posts[it], setup));
        let peers: Vec<&Profile> = peers.map(|peer| &profiles[peer]).collect();
        let relative_speed = profiles[index].relative_to(&peers).map(thousandths);
        let of_cpu = |place| Figures {
            standing: Standing { place, ..post.standing(setup.digits) },
            slowdown: post.speeds.slowdown().map(thousandths),
            relative_speed,
            slow: relative_speed.is_some_and(|speed| speed < SLOW),
        };
        post.cpus.iter().map(Into::into).map(of_cpu).collect()
    };
    posts.iter().enumerate().flat_map(of_post).collect()
}

#[cfg(test)]
mod tests {
    use super::super::setup::tests::{on_cpus, request};
    use super::super::setup::{Mode, Request};
    use super::*;
    use crate::system::cpu::Cpu;

    /// CPUs 0 and 1 share a core. Each has run five rounds of the given length, if it has one.
    fn posts(setup: &Setup, seconds: &[f64]) -> Vec<Post> {
        let mut posts = Post::all(setup, |number| {
            let siblings = if number < 2 { 0..=1 } else { number..=number }.collect();
            Cpu { number, siblings, ..Cpu::default() }
        });
        for (post, &seconds) in posts.iter_mut().zip(seconds) {
            post.passed = 5;
            (0..5).for_each(|_| post.speeds.record(setup.workload(0, 0), seconds));
        }
        posts
    }

    #[test]
    fn a_failure_outranks_any_doubt_and_any_doubt_outranks_a_pass() {
        let result = |inject_fault, tested: &[f64], failures, ending: &Ending| {
            let setup = on_cpus(Request { inject_fault, ..request(Mode::All) }, 2);
            Summary::new(&setup, &posts(&setup, tested), failures, ending.clone(), 1.0).result
        };
        let system = Ending::System { cause: "no memory".into() };
        for ending in
            [Ending::Duration, Ending::Signal { signal: Signal::Interrupt }, Ending::ClosedPipe]
        {
            assert_eq!(result(false, &[1.0, 1.0], 0, &ending), Verdict::Pass);
            assert_eq!(result(false, &[1.0], 0, &ending), Verdict::Inconclusive);
            assert_eq!(result(true, &[1.0, 1.0], 0, &ending), Verdict::Inconclusive);
            assert_eq!(result(false, &[], 1, &ending), Verdict::Fail);
        }
        assert_eq!(result(false, &[1.0, 1.0], 0, &system), Verdict::Inconclusive);
        assert_eq!(result(false, &[1.0, 1.0], 1, &system), Verdict::Fail);
    }

    #[test]
    fn a_cpu_is_slow_only_beside_those_that_share_their_core_as_much() {
        let slow = |mode| -> Vec<bool> {
            let setup = on_cpus(request(mode), 6);
            let posts = posts(&setup, &[1.7, 1.7, 1.0, 1.1, 1.0, 1.5]);
            figures(&setup, &posts).iter().map(|cpu| cpu.slow).collect()
        };
        assert_eq!(slow(Mode::All), [false, false, false, false, false, true]);
        assert_eq!(slow(Mode::Cycle), [true, true, false, false, false, true]);
    }
}
