//! Events on a terminal: news scrolls up, above a line for each CPU that is redrawn in place.

use std::cmp::Reverse;

use super::event_writer::TimedEvent;
use super::wording;
use crate::stress::{CpuTally, Event};

#[derive(Default)]
pub struct LiveDisplay {
    /// The lines that are on the screen and will be replaced.
    panel: Vec<String>,
    /// In cycle mode, the CPU under load.
    turn: Option<usize>,
}

impl LiveDisplay {
    /// What to send to the terminal for these events.
    pub fn redraw(&mut self, events: &[TimedEvent]) -> String {
        let (rows, columns) = console::Term::stdout().size();
        let old_panel = self.panel.clone();
        let mut news = Vec::new();
        for TimedEvent { event, .. } in events {
            match event {
                Event::Round(_) => {}
                Event::Turn(place) => self.turn = place.cpu,
                Event::Status { tallies, .. } => {
                    self.panel = wording::lines(event);
                    self.panel.extend(self.rows(tallies, usize::from(rows).saturating_sub(2)));
                }
                Event::Summary(_) => {
                    self.panel.clear();
                    news.extend(wording::lines(event));
                }
                _ => news.extend(wording::lines(event)),
            }
        }
        if news.is_empty() && self.panel == old_panel {
            return String::new();
        }
        // A line that wrapped would not be erased.
        let cut = |line: &String| line.chars().take(usize::from(columns) - 1).collect();
        let lines = news.into_iter().chain(self.panel.iter().map(cut)).map(|line| line + "\n");
        let up_and_erase = format!("\r{}\x1b[J", "\x1b[A".repeat(old_panel.len()));
        [up_and_erase].into_iter().chain(lines).collect()
    }

    /// At most `height` lines for the CPUs. If they do not all fit,
    /// the CPUs that have failed or are having their turn come first.
    fn rows(&self, tallies: &[CpuTally], height: usize) -> Vec<String> {
        let has_turn = |tally: &CpuTally| self.turn.is_some() && self.turn == tally.place.cpu;
        let mut shown: Vec<&CpuTally> = tallies.iter().collect();
        if shown.len() > height {
            shown.sort_by_key(|it| Reverse((has_turn(it), it.failures)));
            shown.truncate(height.saturating_sub(1));
        }
        let hidden = tallies.len() - shown.len();
        let row = |it| format!("{} {}", if has_turn(it) { '>' } else { ' ' }, wording::tally(it));
        let more = (hidden > 0).then(|| format!("  and {hidden} more"));
        shown.into_iter().map(row).chain(more).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stress::CpuLocation;

    #[test]
    fn a_screen_too_small_for_every_cpu_still_shows_the_faulty_one() {
        let tally = |cpu| CpuTally {
            place: CpuLocation { cpu: Some(cpu), ..CpuLocation::default() },
            rounds: 1,
            failures: u64::from(cpu == 100),
            digits_per_second: None,
            bytes_per_second: None,
        };
        let rows = LiveDisplay::default().rows(&(0..128).map(tally).collect::<Vec<_>>(), 22);
        assert_eq!(rows.len(), 22);
        assert!(rows[0].contains("CPU 100") && rows[21].contains("107 more"), "{rows:?}");
    }
}
