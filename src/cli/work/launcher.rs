//! `--part auto`: a process's place among those that Slurm or an MPI launcher started.

use crate::cli::parse::Parsed;
use crate::work::Part;

/// The variables that hold a task's rank, from 0, and the number of tasks.
///
/// MPI comes first: under Slurm its launcher starts one daemon a node, whose variables the ranks
/// inherit. `SLURM_NTASKS` is left out, since a batch script has it though it runs only once.
const RANKS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

#[derive(Clone, Copy)]
struct Place {
    /// From 0.
    rank: u64,
    size: u64,
}

/// Each element of an array may itself have several tasks.
pub fn part(variable: impl Fn(&str) -> Option<String>) -> Parsed<Part> {
    let number = |name: &str| {
        let parse = |text: String| {
            text.trim().parse::<u32>().map_err(|_| format!("{name} is {text:?}, not a count"))
        };
        Ok(variable(name).map(parse).transpose()?.map(u64::from))
    };
    let (element, task) = match (element(&number)?, task(&number)?) {
        (None, None) => {
            return Err("no Slurm array, srun or MPI launcher started this process; \
                        start it with one, or write the part like 3/16"
                .to_owned());
        }
        (element, task) => {
            let only = Place { rank: 0, size: 1 };
            (element.unwrap_or(only), task.unwrap_or(only))
        }
    };
    Part::new(element.rank * task.size + task.rank + 1, element.size * task.size)
        .map_err(|error| error.to_string())
}

fn task(number: &impl Fn(&str) -> Parsed<Option<u64>>) -> Parsed<Option<Place>> {
    for [rank_name, size_name] in RANKS {
        if let (Some(rank), Some(size)) = (number(rank_name)?, number(size_name)?) {
            if rank >= size {
                return Err(format!("{rank_name} is {rank}, but {size_name} is only {size}"));
            }
            return Ok(Some(Place { rank, size }));
        }
    }
    Ok(None)
}

fn element(number: &impl Fn(&str) -> Parsed<Option<u64>>) -> Parsed<Option<Place>> {
    let array = |name: &str| number(&format!("SLURM_ARRAY_TASK_{name}"));
    let Some(id) = array("ID")? else { return Ok(None) };
    let size = array("COUNT")?.ok_or("SLURM_ARRAY_TASK_ID is set, but not its _COUNT")?;
    let first = array("MIN")?.ok_or("SLURM_ARRAY_TASK_ID is set, but not its _MIN")?;
    let step = array("STEP")?.unwrap_or(1).max(1);
    let last = first + size.saturating_sub(1) * step;
    let is_even = array("MAX")?.is_none_or(|max| max == last);
    if !is_even || !(first..=last).contains(&id) || !(id - first).is_multiple_of(step) {
        return Err("the array's indices are not evenly spaced; \
                    write --part $SLURM_ARRAY_TASK_ID/N instead"
            .to_owned());
    }
    Ok(Some(Place { rank: (id - first) / step, size }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(environment: &str) -> Parsed<String> {
        let environment = environment.replace("A_", "SLURM_ARRAY_TASK_");
        let variable = |name: &str| {
            let mut settings = environment.split(' ').filter_map(|it| it.split_once('='));
            settings.find(|setting| setting.0 == name).map(|setting| setting.1.to_owned())
        };
        part(variable).map(|part| part.to_string())
    }

    #[test]
    fn every_launcher_gives_its_place() {
        let step = "SLURM_PROCID=2 SLURM_STEP_NUM_TASKS=4";
        let array = "A_ID=14 A_MIN=10 A_MAX=18 A_STEP=2 A_COUNT=5";
        for (environment, expected) in [
            (step.to_owned(), "3/4"),
            (format!("{array} SLURM_PROCID=0 SLURM_NTASKS=4"), "3/5"),
            (format!("{array} {step}"), "11/20"),
            (format!("{step} OMPI_COMM_WORLD_RANK=63 OMPI_COMM_WORLD_SIZE=64"), "64/64"),
            ("PMI_RANK=0 PMI_SIZE=2".to_owned(), "1/2"),
        ] {
            assert_eq!(found(&environment).as_deref(), Ok(expected), "{environment}");
        }
    }

    #[test]
    fn a_place_is_never_guessed() {
        for (environment, cause) in [
            ("", "no Slurm array"),
            ("SLURM_PROCID=0 SLURM_NTASKS=64", "no Slurm array"),
            ("A_ID=5 A_MIN=1 A_MAX=7 A_STEP=1 A_COUNT=3", "evenly spaced"),
            ("A_ID=5", "_COUNT"),
            ("PMI_RANK=2 PMI_SIZE=2", "only 2"),
            ("PMI_RANK=x PMI_SIZE=2", "not a count"),
        ] {
            assert!(found(environment).unwrap_err().contains(cause), "{environment}");
        }
    }
}
