//! One task with all that it forks: its work, and its span, the longest chain of strands.

use anyhow::{Context, Result, ensure};

use super::format::{Strand, StrandEnd};

pub struct Graph {
    strands: Vec<Strand>,
    /// For each strand that forks, where its second task starts. The first starts right after it.
    second_tasks: Vec<u32>,
    span: u64,
}

/// What [`walk`] finds out about one task.
struct Walk {
    span: u64,
    /// The index of the strand after the task's last.
    end: usize,
}

impl Graph {
    pub fn new(strands: Vec<Strand>) -> Result<Self> {
        ensure!(u32::try_from(strands.len()).is_ok(), "too many strands");
        let mut second_tasks = vec![0; strands.len()];
        let mut note = |fork: usize, first: &Walk, _: &Walk| second_tasks[fork] = first.end as u32;
        let whole = walk(&strands, 0, &mut note).context("a task never ends")?;
        ensure!(whole.end == strands.len(), "strands follow the end of the task");
        Ok(Self { strands, second_tasks, span: whole.span })
    }

    pub fn strands(&self) -> &[Strand] {
        &self.strands
    }

    pub fn second_task(&self, fork: usize) -> usize {
        self.second_tasks[fork] as usize
    }

    /// The time on one core.
    pub fn work(&self) -> u64 {
        self.strands.iter().map(|strand| strand.nanoseconds()).sum()
    }

    /// The time on unlimited cores, if sharing cost nothing.
    pub fn span(&self) -> u64 {
        self.span
    }

    /// The strands that make up the span, in order.
    pub fn critical_path(&self) -> Vec<usize> {
        let mut is_second_longer = vec![false; self.strands.len()];
        walk(&self.strands, 0, &mut |fork, first, second| {
            is_second_longer[fork] = second.span > first.span;
        });
        let mut path = Vec::new();
        self.follow(0, &is_second_longer, &mut path);
        path
    }

    /// Appends the longest chain through the task that starts at `index` to `path`.
    fn follow(&self, mut index: usize, is_second_longer: &[bool], path: &mut Vec<usize>) {
        path.push(index);
        while self.strands[index].ending() == StrandEnd::Fork {
            let second = self.second_task(index);
            let longer = if is_second_longer[index] { second } else { index + 1 };
            self.follow(longer, is_second_longer, path);
            index = self.end_of_task(second);
            path.push(index);
        }
    }

    /// The index after the last strand of the task that starts at `index`.
    fn end_of_task(&self, mut index: usize) -> usize {
        while self.strands[index].ending() == StrandEnd::Fork {
            index = self.end_of_task(self.second_task(index));
        }
        index + 1
    }
}

/// Reads the task that starts at `index`, showing `visit` each fork with its two tasks.
fn walk(
    strands: &[Strand],
    mut index: usize,
    visit: &mut impl FnMut(usize, &Walk, &Walk),
) -> Option<Walk> {
    let mut span = 0;
    loop {
        let strand = strands.get(index)?;
        span += strand.nanoseconds();
        if strand.ending() == StrandEnd::Return {
            return Some(Walk { span, end: index + 1 });
        }
        let first = walk(strands, index + 1, visit)?;
        let second = walk(strands, first.end, visit)?;
        visit(index, &first, &second);
        span += first.span.max(second.span);
        index = second.end;
    }
}
