//! The run's contact with the outside: stdout, the log, and signals.

use std::io;
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Result, bail};

use super::event_writer::{EventWriter, WriteFailure};
use super::live::LiveDisplay;
use super::transcript::Transcript;
use crate::cli::exit;
use crate::cli::output::{Log, Output};
use crate::stress::{Ending, Event, Observer};
use crate::system::signals::Interruption;
use crate::system::terminal;
use crate::system::threads::wait_until;

/// The longest wait for a stalled writer while there is other work, or after a signal.
const GRACE: Duration = Duration::from_millis(300);

pub struct Reporter {
    stdout: EventWriter,
    log: Option<EventWriter>,
    interruption: Interruption,
}

impl Reporter {
    pub fn open(json: bool, log: Option<&Path>) -> Result<Self> {
        let mut output = Output::stdout()?;
        let log = log.map(|path| open_log(path, Transcript::new(json))).transpose()?;
        let stdout = if !json && terminal::obeys_escapes(io::stdout()) {
            let mut live = LiveDisplay::default();
            EventWriter::new(move |events| output.write(live.redraw(events).as_bytes()))?
        } else {
            let mut transcript = Transcript::new(json);
            EventWriter::new(move |events| {
                // Line by line, so that runs which share a pipe do not cut into each other's.
                transcript.lines(events)?.iter().try_for_each(|line| output.write(line.as_bytes()))
            })?
        };
        Ok(Self { stdout, log, interruption: Interruption::listen() })
    }

    /// Waits until everything is written, as long as it takes unless a signal has come.
    pub fn close(self) -> Result<()> {
        let is_settled = || self.writers().all(EventWriter::is_settled);
        wait_until(Duration::MAX, || is_settled() || self.interruption.signal().is_some());
        wait_until(GRACE, is_settled);
        match self.failure_to_write() {
            // A terminal that has hung up takes no more output, and that is no news.
            Some(failure) if self.interruption.signal().is_none() => {
                bail!("{}", failure.message)
            }
            _ => Ok(()),
        }
    }

    fn writers(&self) -> impl Iterator<Item = &EventWriter> {
        self.log.iter().chain([&self.stdout])
    }

    fn failure_to_write(&self) -> Option<&WriteFailure> {
        self.writers().filter_map(EventWriter::failure).find(|failure| !failure.is_closed_pipe)
    }
}

impl Observer for Reporter {
    fn tell(&mut self, event: Event) {
        let time = SystemTime::now();
        if let Some(log) = &mut self.log {
            log.send(time, event.clone());
            // The load that follows may freeze the machine, and the log must say where it was.
            if matches!(event, Event::Start(_) | Event::Turn(_)) {
                wait_until(GRACE, || log.is_settled());
            }
        }
        self.stdout.send(time, event);
    }

    fn interruption(&self) -> Option<Ending> {
        if let Some(signal) = self.interruption.signal() {
            Some(Ending::Signal { signal })
        } else if let Some(failure) = self.failure_to_write() {
            Some(Ending::System { cause: failure.message.clone() })
        } else {
            self.writers().all(|writer| writer.failure().is_some()).then_some(Ending::ClosedPipe)
        }
    }
}

/// Opens the log for appending, since the end of the last run is what explains a freeze.
fn open_log(path: &Path, mut transcript: Transcript) -> Result<EventWriter> {
    if path.as_os_str() == "-" {
        return Err(exit::usage("the lines go to stdout anyway; give --log a file's name"));
    }
    let mut log = Log::open(path)?;
    EventWriter::new(move |events| log.append(&transcript.lines(events)?.concat()))
}
