//! What Slurm's variables say about an array, and about a step, which is one run of `srun`.

use super::variables::{TaskIndex, Variables};
use crate::cli::parse::Parsed;

/// Which element of a job array this process is, if it is in one.
pub fn array_element(variables: Variables) -> Parsed<Option<TaskIndex>> {
    let array = |name: &str| variables.number(&format!("SLURM_ARRAY_TASK_{name}"));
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
    Ok(Some(TaskIndex { rank: (id - first) / step, size }))
}

/// Whether this is a batch script, and `step` is only the one from which it was submitted.
///
/// Slurm leaves the `SLURM_STEP_` variables in the script's environment. But it sets the job's
/// size afresh, and describes the script as task 0, alone on its node.
pub fn is_step_inherited(variables: Variables, step: TaskIndex, is_in_array: bool) -> Parsed<bool> {
    if step.rank > 0 {
        return Ok(false);
    }
    let nodes_of_step = variables.number("SLURM_STEP_NUM_NODES")?;
    let nodes_of_job = variables.number("SLURM_JOB_NUM_NODES")?;
    let exceeds_job = nodes_of_step.zip(nodes_of_job).is_some_and(|(step, job)| step > job);

    // `SLURM_GTIDS` lists the tasks on this node. `SLURM_STEP_TASKS_PER_NODE` counts those on each
    // node, as in `2(x3),1`.
    let is_alone = variables.text("SLURM_GTIDS").is_some_and(|tasks| tasks == "0");
    let counts = variables.text("SLURM_STEP_TASKS_PER_NODE");
    let should_have_company = counts.is_some_and(|it| it.split(['(', ',']).next() != Some("1"));

    // These signs are less sure: `srun --preserve-env` leaves `SLURM_NTASKS` as it was. An element
    // of an array heeds them, since at worst it then computes its other tasks' shares too.
    let is_doubtful = variables.text("SLURM_STEP_ID").is_none()
        || variables.number("SLURM_NTASKS")?.is_some_and(|tasks| tasks != step.size);
    Ok(exceeds_job || (is_alone && should_have_company) || (is_in_array && is_doubtful))
}

/// Whether `step` may be the daemons that an MPI launcher starts with `srun`, and `task` one of
/// their children. There is one daemon a node, and the ranks are dealt out in the nodes' order.
pub fn may_be_daemons(variables: Variables, step: TaskIndex, task: TaskIndex) -> Parsed<bool> {
    let is_one_a_node = variables.number("SLURM_STEP_NUM_NODES")?.is_none_or(|it| it == step.size);
    Ok(is_one_a_node && step.size < task.size && step.rank <= task.rank)
}
