//! From the recordings of a job to the figures of each phase. Times are in nanoseconds.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use crate::model::format::{NO_SITE, Section, SiteIndex, Strand, StrandEnd};
use crate::model::graph::Graph;
use crate::model::schedule::{Costs, simulate};
use crate::run::Recording;

/// The assumed time to start a thread. A team starts its threads in turn, before any of them works.
const THREAD_START: u64 = 25_000;

/// The times of one phase, or of the whole process.
#[derive(Clone)]
pub struct Figures {
    pub phase: String,
    pub work: u64,
    pub span: u64,
    /// The simulated time on each number of cores that was asked for.
    pub simulated: Vec<u64>,
}

impl Figures {
    /// The figures of a phase that one thread does alone.
    fn serial(phase: &str, time: u64, cores: &[usize]) -> Self {
        let simulated = vec![time; cores.len()];
        Self { phase: phase.into(), work: time, span: time, simulated }
    }

    fn of(section: &Section, graph: &Graph, cores: &[usize]) -> Self {
        let time_on = |&cores: &usize| {
            let teams = section.teams_started.iter().map(|&team| team.min(cores) as u64);
            let starting = THREAD_START * teams.filter(|&threads| threads > 1).sum::<u64>();
            starting + simulate(graph, section.team_size.clamp(1, cores), Costs::PLAUSIBLE)
        };
        Self {
            phase: section.phase.clone(),
            work: graph.work(),
            span: graph.span(),
            simulated: cores.iter().map(time_on).collect(),
        }
    }

    fn add(&mut self, other: &Self) {
        self.work += other.work;
        self.span += other.span;
        self.simulated.iter_mut().zip(&other.simulated).for_each(|(sum, time)| *sum += time);
    }

    pub fn parallelism(&self) -> f64 {
        self.work as f64 / self.span as f64
    }
}

/// Code that runs between two forks or joins.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Stretch {
    pub phase: String,
    pub from: String,
    pub to: String,
}

/// What a stretch adds to the span.
#[derive(Clone, Copy, Default)]
pub struct Delay {
    pub time: u64,
    pub visits: u64,
}

pub struct Profile {
    pub phases: Vec<Figures>,
    pub total: Figures,
    pub stretches: BTreeMap<Stretch, Delay>,
    /// The size of the largest team, which in a small job is less than was asked for.
    pub team_size: usize,
    pub strands: usize,
}

pub fn median<T: Ord>(values: impl IntoIterator<Item = T>) -> T {
    let mut values: Vec<T> = values.into_iter().collect();
    values.sort();
    values.swap_remove(values.len() / 2)
}

impl Profile {
    /// Gives each strand its median time over the recordings. In a single recording the strands
    /// that were interrupted would look long, and the span would run through them all.
    pub fn of(recordings: &[Recording], cores: &[usize]) -> Result<Self> {
        let summary = &recordings[0].summary;
        let is_alike = recordings.iter().all(|other| other.summary.sections == summary.sections);
        ensure!(is_alike, "the runs forked differently; try --runs 1");
        let mut readers = recordings.iter().map(Recording::strands).collect::<Result<Vec<_>>>()?;
        let mut versions = Vec::new();
        let mut next_strand = || {
            versions.clear();
            for read in &mut readers {
                versions.push(read()?);
            }
            versions.sort_by_key(|strand: &Strand| strand.nanoseconds());
            anyhow::Ok(versions[versions.len() / 2])
        };

        let mut profile = Self {
            phases: Vec::new(),
            total: Figures::serial("total", 0, cores),
            stretches: BTreeMap::new(),
            team_size: summary.sections.iter().map(|section| section.team_size).fold(1, usize::max),
            strands: summary.sections.iter().map(|section| section.strands).sum(),
        };
        for section in &summary.sections {
            let strands = (0..section.strands).map(|_| next_strand()).collect::<Result<_>>()?;
            let graph = Graph::new(strands)?;
            profile.add(Figures::of(section, &graph, cores));
            profile.add_stretches(&section.phase, &graph, &summary.sites);
        }
        let exit = median(recordings.iter().map(Recording::unrecorded_nanoseconds));
        profile.add(Figures::serial("exit", exit, cores));
        Ok(profile)
    }

    fn add(&mut self, figures: Figures) {
        self.total.add(&figures);
        match self.phases.iter_mut().find(|earlier| earlier.phase == figures.phase) {
            Some(earlier) => earlier.add(&figures),
            None => self.phases.push(figures),
        }
    }

    fn add_stretches(&mut self, phase: &str, graph: &Graph, sites: &[String]) {
        let place = |ending, site: SiteIndex| match ending {
            _ if site == NO_SITE => "the phase's edge".to_owned(),
            StrandEnd::Fork => format!("fork {}", sites[usize::from(site)]),
            StrandEnd::Return => format!("join {}", sites[usize::from(site)]),
        };
        let (strands, mut from) = (graph.strands(), place(StrandEnd::Return, NO_SITE));
        for index in graph.critical_path() {
            let to = place(strands[index].ending(), strands[index].site());
            let from = std::mem::replace(&mut from, to.clone());
            let delay =
                self.stretches.entry(Stretch { phase: phase.into(), from, to }).or_default();
            delay.time += strands[index].nanoseconds();
            delay.visits += 1;
        }
    }
}
