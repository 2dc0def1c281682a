//! What a run will do: on which CPUs, with which workloads, at what size.

use std::time::Duration;

use serde::Serialize;

use super::load::Load;
use super::protocol::{BlockSize, DIGITS_SHOWN, Workload};
use crate::algorithms::Algorithm;
use crate::error::Error;
use crate::pipeline::{Limits, Plan};
use crate::system::backend::Backend;
use crate::system::cpu::{CpuList, CpuOrder};

/// The reference rests on these two algorithms, which share no mathematics.
const REFERENCE_ALGORITHMS: [&str; 2] = ["chudnovsky", "agm"];
const LONGEST_DEFAULT_TURN: Duration = Duration::from_secs(10);
/// The supervisor's own needs, with a full queue of unwritten output.
const SUPERVISOR_BYTES: u64 = 16 << 20;
/// Digits on their way from a worker pass through a few buffers.
const TRANSFER_BYTES: u64 = 4 * DIGITS_SHOWN as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum StressMode {
    /// A worker pinned to each CPU
    All,
    /// One CPU at a time
    Cycle,
    /// One large computation across all the CPUs
    Shared,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum StressTest {
    /// Compute π again and again
    Pi,
    /// Transform and check data that fills the memory
    Memory,
    /// The same within each core's own cache, as a control
    Cache,
}

/// What was asked for. An empty list stands for the default.
#[derive(Clone, Debug)]
pub struct StressRequest {
    pub test: StressTest,
    pub mode: StressMode,
    pub cpus: Option<CpuOrder>,
    pub load: Load,
    pub threads: Option<usize>,
    pub algorithms: Vec<Algorithm>,
    pub backends: Vec<Backend>,
    pub duration: Option<Duration>,
    /// The number of rounds for each CPU or, in shared mode, for all of them together.
    pub rounds: Option<u64>,
    pub turn: Option<Duration>,
    pub hang_after: Duration,
    pub keep_going: bool,
    pub inject_fault: bool,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum SetupError {
    #[error("this process may not use CPU {outside}; the allowed set is {allowed}")]
    ForbiddenCpus { outside: CpuList, allowed: CpuList },
    #[error("--threads {threads} is more than the CPUs chosen ({cpus}); ask for fewer")]
    TooManyThreads { threads: usize, cpus: CpuList },
    #[error(transparent)]
    Job(#[from] Error),
}

/// A request with its defaults filled in, and checked against the machine.
#[derive(Clone, Debug)]
pub struct Setup {
    pub request: StressRequest,
    pub cpus: CpuList,
    /// The CPUs in the order in which they were given, with repeats. Cycle mode visits them so.
    pub order: CpuOrder,
    /// The number of threads of each worker.
    pub threads: usize,
    /// The size of a round of π.
    pub digits: u64,
    /// The size of a round of the other tests, once `sizing` has chosen it.
    pub block: Option<BlockSize>,
    pub algorithms: Vec<Algorithm>,
    pub backends: Vec<Backend>,
    pub reference_algorithms: [Algorithm; 2],
    /// Messages about choices that the user might not expect.
    pub notices: Vec<String>,
}

impl Setup {
    /// `quota` is how many of the `allowed` CPUs the process may keep busy at once.
    pub fn new(request: StressRequest, allowed: CpuList, quota: usize) -> Result<Self, SetupError> {
        let order = choose_cpus(&request, &allowed, quota)?;
        let cpus: CpuList = order.iter().collect();
        let threads = match request.mode {
            StressMode::Shared => request.threads.unwrap_or(cpus.count()),
            StressMode::All | StressMode::Cycle => 1,
        };
        let mut notices = Vec::new();
        if request.cpus.is_none() && request.threads.is_none() && cpus != allowed {
            notices.push(format!(
                "a CPU quota limits the test to CPU {cpus}; --cpus {allowed} would test them all"
            ));
        }
        let reference_algorithms =
            [REFERENCE_ALGORITHMS[0].parse()?, REFERENCE_ALGORITHMS[1].parse()?];
        // The tests of data are to load the vector units and the memory as hard as they can.
        let default_backends = if request.test == StressTest::Pi { usize::MAX } else { 1 };
        Ok(Self {
            algorithms: distinct_or(&request.algorithms, reference_algorithms),
            backends: distinct_or(&request.backends, Backend::available().take(default_backends)),
            digits: if threads == 1 { 1_000_000 } else { 2_000_000 * threads.max(5) as u64 },
            block: None,
            request,
            cpus,
            order,
            threads,
            reference_algorithms,
            notices,
        })
    }

    /// How many workers run at once.
    pub fn workers(&self) -> usize {
        if self.request.mode == StressMode::All { self.cpus.count() } else { 1 }
    }

    /// One lap of cycle mode: for each CPU in [`order`](Self::order), the index of its group.
    pub fn lap(&self) -> Vec<usize> {
        let is_shared = self.request.mode == StressMode::Shared;
        let group = |cpu| self.cpus.iter().take_while(|&lower| lower < cpu && !is_shared).count();
        self.order.iter().map(group).collect()
    }

    /// How long cycle mode stays on a CPU: by default, so as to make at least two laps.
    pub fn turn(&self) -> Option<Duration> {
        let share = self.request.duration.map(|all| all / (2 * self.order.iter().count() as u32));
        let default = LONGEST_DEFAULT_TURN.min(share.unwrap_or(Duration::MAX));
        (self.request.mode == StressMode::Cycle).then_some(self.request.turn.unwrap_or(default))
    }

    /// The workload of the round that follows `earlier` ones on the group of this index.
    ///
    /// Both lists advance every round, and the back ends slip by one whenever both come round
    /// together, so that every pair occurs. Neighbouring groups start on different algorithms,
    /// so that the first rounds already establish the reference.
    pub fn workload(&self, group: usize, earlier: u64) -> Workload {
        let (algorithms, backends) = (self.algorithms.len(), self.backends.len());
        let pairs = algorithms * backends;
        let step = (earlier % pairs as u64) as usize;
        let period = (1..pairs).find(|n| n % algorithms == 0 && n % backends == 0).unwrap_or(pairs);
        Workload {
            algorithm: self.algorithms[(step + group) % algorithms],
            backend: self.backends[(step + step / period) % backends],
        }
    }

    /// The most threads and memory that any one computation takes. Refuses a size past the limits.
    pub fn heaviest(&self) -> Result<Plan, Error> {
        let mut most = Plan { threads: 1, ..Plan::default() };
        for workload in self.workloads() {
            let plan = workload.job(self.digits, self.threads, true).plan()?;
            most.threads = most.threads.max(plan.threads);
            most.peak_memory_bytes = most.peak_memory_bytes.max(plan.peak_memory_bytes);
        }
        Ok(most)
    }

    /// The forecast for the slowest computation.
    pub fn longest_seconds(&self) -> Result<f64, Error> {
        self.workloads().try_fold(0.0, |longest: f64, workload| {
            let job = workload.job(self.digits, self.threads, true);
            Ok(longest.max(job.plan()?.seconds(job.backend)))
        })
    }

    /// The memory of all the workers at their peaks at once, and of the supervisor with its copy of
    /// the reference.
    pub fn peak_memory_bytes(&self) -> Result<u64, Error> {
        let worker = self.heaviest()?.peak_memory_bytes + TRANSFER_BYTES;
        Ok(self.workers() as u64 * worker + SUPERVISOR_BYTES + self.digits)
    }

    /// The largest size whose [peak](Self::peak_memory_bytes) is within `bytes`, or nearly that.
    pub fn most_digits_within(&self, bytes: u64) -> Option<u64> {
        let beside_reference = |reference: u64| {
            let share = bytes.checked_sub(SUPERVISOR_BYTES + reference)? / self.workers() as u64;
            let share = share.checked_sub(TRANSFER_BYTES)?;
            let jobs = self.workloads().map(|it| it.job(self.digits, self.threads, true));
            jobs.map(|job| job.most_digits_within(Limits::gathering(share))).min()?
        };
        // The reference takes a byte a digit. Sizing the rounds without it gives too many digits,
        // and so a safe amount of memory to set aside for it.
        let bound = beside_reference(0)?;
        beside_reference(bound).map(|digits| digits.min(bound)).filter(|&digits| digits > 0)
    }

    /// Every workload that may run, with those that serve the reference.
    fn workloads(&self) -> impl Iterator<Item = Workload> {
        self.algorithms.iter().chain(&self.reference_algorithms).flat_map(|&algorithm| {
            self.backends.iter().map(move |&backend| Workload { algorithm, backend })
        })
    }
}

fn choose_cpus(
    request: &StressRequest,
    allowed: &CpuList,
    quota: usize,
) -> Result<CpuOrder, SetupError> {
    let order = request.cpus.clone().unwrap_or_else(|| allowed.iter().collect());
    let cpus: CpuList = order.iter().collect();
    let outside: CpuList = cpus.iter().filter(|&cpu| !allowed.contains(cpu)).collect();
    if outside.count() > 0 {
        return Err(SetupError::ForbiddenCpus { outside, allowed: allowed.clone() });
    }
    let most = match request.threads {
        Some(threads) if threads > cpus.count() && request.mode != StressMode::Shared => {
            return Err(SetupError::TooManyThreads { threads, cpus });
        }
        Some(threads) => threads,
        None if request.cpus.is_none() && request.mode != StressMode::Cycle => quota,
        None => cpus.count(),
    };
    Ok(order.limited_to(most))
}

/// The `chosen` items without repeats, or the `default` ones if none is chosen.
fn distinct_or<T: Copy + PartialEq>(chosen: &[T], default: impl IntoIterator<Item = T>) -> Vec<T> {
    if chosen.is_empty() {
        return default.into_iter().collect();
    }
    let firsts = chosen.iter().enumerate().filter(|&(index, item)| !chosen[..index].contains(item));
    firsts.map(|(_, &item)| item).collect()
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub fn request(mode: StressMode) -> StressRequest {
        StressRequest {
            test: StressTest::Pi,
            mode,
            cpus: None,
            load: Load::FULL,
            threads: None,
            algorithms: Vec::new(),
            backends: Vec::new(),
            duration: None,
            rounds: None,
            turn: None,
            hang_after: Duration::from_secs(10),
            keep_going: false,
            inject_fault: false,
        }
    }

    pub fn on_cpus(request: StressRequest, count: usize) -> Setup {
        Setup::new(request, (0..count).collect(), count).unwrap()
    }

    #[test]
    fn the_rotation_reaches_every_pair() {
        for count in 1..=Algorithm::all().count() {
            let algorithms = Algorithm::all().take(count).collect();
            let setup = on_cpus(StressRequest { algorithms, ..request(StressMode::All) }, 2);
            let pairs = count * setup.backends.len();
            let names = (7..).take(pairs).map(|round| setup.workload(1, round).to_string());
            assert_eq!(names.collect::<std::collections::BTreeSet<_>>().len(), pairs);
        }
    }

    #[test]
    fn a_size_chosen_for_memory_nearly_fills_it() {
        for (mode, cpus) in [
            (StressMode::All, 1),
            (StressMode::All, 16),
            (StressMode::Cycle, 4),
            (StressMode::Shared, 4),
        ] {
            for bytes in [1 << 30, 3 << 30, 8 << 30] {
                let mut setup = on_cpus(request(mode), cpus);
                setup.digits = setup.most_digits_within(bytes).unwrap();
                let peak = setup.peak_memory_bytes().unwrap();
                assert!((bytes / 10 * 9..=bytes).contains(&peak), "{peak} for {bytes}");
            }
        }
        assert_eq!(on_cpus(request(StressMode::All), 2).most_digits_within(1 << 20), None);
    }

    #[test]
    fn a_lap_follows_the_list_and_fits_twice_into_the_duration() {
        let (cpus, duration) = ("7,7,2,5,7".parse().ok(), Some(Duration::from_secs(30)));
        let setup = on_cpus(StressRequest { cpus, duration, ..request(StressMode::Cycle) }, 8);
        assert_eq!(setup.lap(), [2, 2, 0, 1, 2]);
        assert_eq!(setup.turn(), Some(Duration::from_secs(3)));
    }

    #[test]
    fn a_quota_limits_the_default_cpus_and_says_so() {
        let setup = |request| Setup::new(request, "2-9".parse().unwrap(), 3).unwrap();
        let limited = setup(request(StressMode::All));
        assert_eq!((limited.cpus.to_string(), limited.notices.len()), ("2-4".into(), 1));
        assert_eq!(setup(request(StressMode::Cycle)).cpus.count(), 8);
        assert_eq!(
            setup(StressRequest { cpus: "5-9".parse().ok(), ..request(StressMode::All) }).workers(),
            5
        );
    }
}
