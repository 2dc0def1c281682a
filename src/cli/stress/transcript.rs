//! Events as lines for a file or a pipe: JSON, or timestamped text.

use std::collections::HashMap;

use anyhow::Result;
use serde::Serialize;

use super::event_writer::TimedEvent;
use super::wording;
use crate::cli::exit::Status;
use crate::cli::output::json_line;
use crate::stress::{Ending, Event, Round, StressSummary, StressVerdict};
use crate::system::process;

/// Text shows this many of a CPU's rounds, and from then on one in each interval.
const FIRST_ROUNDS: u64 = 10;
const INTERVAL_SECONDS: f64 = 5.0;

pub struct Transcript {
    json: bool,
    host: String,
    /// When each CPU last had a round shown.
    last_rounds: HashMap<Option<usize>, f64>,
    /// When a round or a status was last shown.
    last_sign_of_life: f64,
}

#[derive(Serialize)]
struct JsonLine<'a> {
    #[serde(flatten)]
    event: &'a Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    exit_code: Option<u8>,
    host: &'a str,
    time: String,
}

impl Transcript {
    pub fn new(json: bool) -> Self {
        let host = process::host_name();
        Self { json, host, last_rounds: HashMap::new(), last_sign_of_life: 0.0 }
    }

    pub fn lines(&mut self, events: &[TimedEvent]) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for TimedEvent { time, event } in events {
            if !self.shows(event) {
                continue;
            }
            let time = humantime::format_rfc3339_millis(*time).to_string();
            if self.json {
                let exit_code = match event {
                    Event::Summary(summary) => Some(exit_status(summary).code()),
                    _ => None,
                };
                lines.push(json_line(&JsonLine { event, exit_code, host: &self.host, time })?);
            } else {
                lines.extend(wording::lines(event).iter().map(|line| format!("{time} {line}\n")));
            }
        }
        Ok(lines)
    }

    fn shows(&mut self, event: &Event) -> bool {
        match *event {
            _ if self.json => !matches!(event, Event::Status { .. }),
            Event::Round(Round { cpu, round, elapsed, .. }) => {
                let last = self.last_rounds.entry(cpu).or_default();
                let is_due = round <= FIRST_ROUNDS || elapsed >= *last + INTERVAL_SECONDS;
                if is_due {
                    (*last, self.last_sign_of_life) = (elapsed, elapsed);
                }
                is_due
            }
            // When rounds take hours, status lines still show when the machine froze.
            Event::Status { elapsed, .. } => {
                let is_due = elapsed >= self.last_sign_of_life + 2.0 * INTERVAL_SECONDS;
                if is_due {
                    self.last_sign_of_life = elapsed;
                }
                is_due
            }
            _ => true,
        }
    }
}

/// The status with which the process exits after this summary, whose JSON has it too.
pub fn exit_status(summary: &StressSummary) -> Status {
    match (summary.result, &summary.ending) {
        (StressVerdict::Fail, _) => Status::WrongDigits,
        (StressVerdict::Inconclusive, _) => Status::System,
        (StressVerdict::Pass, &Ending::Signal { signal }) => Status::Signal(signal),
        (StressVerdict::Pass, _) => Status::Success,
    }
}
