//! `--part auto`: a process's place among those that Slurm or an MPI launcher started.
//!
//! A launcher sets its own variables and passes on all others, so the environment may also hold
//! those of earlier launches. The nearest launcher among the process's ancestors shows which are
//! this launch's. Where none can be seen, as in a container, the variables must settle it.

mod program;
mod slurm;
#[cfg(test)]
mod tests;
mod variables;

use self::program::{Launcher, Starter};
use self::variables::{TaskIndex, Variables};
use crate::cli::parse::Parsed;
use crate::system::process;
use crate::work::Part;

/// What one launcher's variables say.
#[derive(Clone, Copy)]
struct Claim {
    launcher: Launcher,
    place: TaskIndex,
}

/// The part of this process.
pub fn part(variable: impl Fn(&str) -> Option<String>) -> Parsed<Part> {
    let starter = process::ancestor_command_lines().find_map(|line| Starter::recognise(&line));
    part_under(starter, Variables(&variable))
}

/// The part of a process that `starter` started, if that is known. Each element of a Slurm array
/// may itself have several tasks, so the parts are the pairs of an element and a task.
fn part_under(starter: Option<Starter>, variables: Variables) -> Parsed<Part> {
    let element = slurm::array_element(variables)?;
    let task = match starter {
        Some(Starter::BatchScript) => None,
        Some(Starter::Launcher(launcher)) => match variables.place(launcher)? {
            Some(place) => Some(task_of_nearest(Claim { launcher, place }, variables)?),
            // Without its variables, the ancestor is some other program of the same name.
            None => task_by_variables(variables, element.is_some())?,
        },
        None => task_by_variables(variables, element.is_some())?,
    };
    if element.is_none() && task.is_none() {
        return Err("no Slurm array, srun or MPI launcher started this process; \
                    start it with one, or write the part like 3/16"
            .to_owned());
    }
    let [element, task] = [element, task].map(|it| it.unwrap_or(TaskIndex { rank: 0, size: 1 }));
    Part::new(element.rank * task.size + task.rank + 1, element.size * task.size)
        .map_err(|error| error.to_string())
}

/// The task by the word of the nearest launcher. It refuses `srun -n 64 mpiexec -n 1`, in which
/// each of the 64 would do the whole job.
fn task_of_nearest(nearest: Claim, variables: Variables) -> Parsed<TaskIndex> {
    let is_lone = nearest.place.size == 1;
    if is_lone && variables.place(Launcher::Srun)?.is_some_and(|step| step.rank > 0) {
        return Err("each task of srun has started an MPI launcher of its own; \
                    use only one of the two, or write the part like 3/16"
            .to_owned());
    }
    Ok(nearest.place)
}

/// The task by the variables alone, where no launcher can be seen. It refuses variables that
/// disagree, unless there is an ordinary reason for that.
fn task_by_variables(variables: Variables, is_in_array: bool) -> Parsed<Option<TaskIndex>> {
    let mut claims = Vec::new();
    for launcher in Launcher::ALL {
        claims.extend(variables.place(launcher)?.map(|place| Claim { launcher, place }));
    }
    // A launch of one process, such as an interactive shell, splits nothing.
    if claims.iter().any(|claim| claim.place.size > 1) {
        claims.retain(|claim| claim.place.size > 1);
    }
    let step = claims.pop_if(|claim| claim.launcher == Launcher::Srun);
    let mpi = claims.first().copied();
    if let Some(first) = mpi
        && let Some(&other) = claims.iter().find(|claim| claim.place != first.place)
    {
        return Err(in_doubt(first, other));
    }
    let Some(step) = step else { return Ok(mpi.map(|claim| claim.place)) };
    let is_inherited = slurm::is_step_inherited(variables, step.place, is_in_array)?;
    let Some(mpi) = mpi else { return Ok((!is_inherited).then_some(step.place)) };
    let is_believed = if is_inherited {
        // `srun --mpi=pmi2` sets PMI's variables too, which would then be inherited as well.
        mpi.launcher != Launcher::Hydra || mpi.place.size != step.place.size
    } else {
        mpi.place == step.place || slurm::may_be_daemons(variables, step.place, mpi.place)?
    };
    if is_believed { Ok(Some(mpi.place)) } else { Err(in_doubt(mpi, step)) }
}

fn in_doubt(first: Claim, second: Claim) -> String {
    let [first, second] = [first, second].map(|Claim { launcher, place }| {
        let names = launcher.variables();
        format!("{}={} {}={}", names.rank, place.rank, names.size, place.size)
    });
    format!(
        "{first} or {second} may be left from another launch; \
         unset those that are, or write the part like 3/16"
    )
}
