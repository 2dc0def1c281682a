//! Reading numbers from the environment.

use super::program::{Launcher, RankVariables};
use crate::cli::parse::Parsed;

/// Which of several tasks a process is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TaskIndex {
    /// The number of the task, from 0.
    pub rank: u64,
    /// How many tasks there are.
    pub size: u64,
}

/// Gives the value of a variable, if it is set.
#[derive(Clone, Copy)]
pub struct Variables<'a>(pub &'a dyn Fn(&str) -> Option<String>);

impl Variables<'_> {
    pub fn text(self, name: &str) -> Option<String> {
        (self.0)(name)
    }

    pub fn number(self, name: &str) -> Parsed<Option<u64>> {
        let parse = |text: String| {
            text.trim().parse::<u32>().map_err(|_| format!("{name} is {text:?}, not a count"))
        };
        Ok(self.text(name).map(parse).transpose()?.map(u64::from))
    }

    /// What a launcher's two variables say. It is `None` unless both are set.
    pub fn place(self, launcher: Launcher) -> Parsed<Option<TaskIndex>> {
        let RankVariables { rank: rank_name, size: size_name } = launcher.variables();
        let (Some(rank), Some(size)) = (self.number(rank_name)?, self.number(size_name)?) else {
            return Ok(None);
        };
        if rank >= size {
            return Err(format!("{rank_name} is {rank}, but {size_name} is only {size}"));
        }
        Ok(Some(TaskIndex { rank, size }))
    }
}
