//! The launchers: the programs by which each starts a task, and the variables that it sets.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Launcher {
    OpenMpi,
    /// MVAPICH's `mpirun_rsh`.
    Mvapich,
    /// The `mpiexec` of MPICH, of Intel MPI and of MVAPICH.
    Hydra,
    Srun,
}

/// The variables that hold a task's rank, from 0, and the number of tasks.
pub struct RankVariables {
    pub rank: &'static str,
    pub size: &'static str,
}

impl Launcher {
    /// The MPI launchers, and then `srun`, which has to be last.
    pub const ALL: [Self; 4] = [Self::OpenMpi, Self::Mvapich, Self::Hydra, Self::Srun];

    pub fn variables(self) -> RankVariables {
        let (rank, size) = match self {
            Self::OpenMpi => ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
            Self::Mvapich => ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
            Self::Hydra => ("PMI_RANK", "PMI_SIZE"),
            // Not `SLURM_NTASKS`, since a batch script has that though it runs only once.
            Self::Srun => ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
        };
        RankVariables { rank, size }
    }
}

/// What an ancestor of a process shows about how it was started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Starter {
    Launcher(Launcher),
    /// Slurm's batch script. It runs once, so any rank in its environment is that of whatever
    /// submitted it.
    BatchScript,
}

impl Starter {
    /// Recognises a launcher or a batch script by its command line. Any other program, such as a
    /// shell, gives `None`.
    pub fn recognise(command_line: &str) -> Option<Self> {
        let mut words = command_line.split_whitespace();
        let launcher = match words.next()?.rsplit('/').next()? {
            // It takes a title like `slurmstepd: [1234.0]`, with the job and the step.
            "slurmstepd:" => match words.next()?.strip_suffix(']')?.split_once('.')?.1 {
                "batch" => return Some(Self::BatchScript),
                _ => Launcher::Srun,
            },
            "hydra_pmi_proxy" | "pmi_proxy" => Launcher::Hydra,
            "mpispawn" => Launcher::Mvapich,
            "orted" | "orterun" | "prted" | "prte" | "prterun" => Launcher::OpenMpi,
            "mpirun.openmpi" | "mpiexec.openmpi" => Launcher::OpenMpi,
            // Open MPI starts the tasks of its own node itself. The other launchers go by these
            // names too, but one of their programs above is then a nearer ancestor.
            "mpirun" | "mpiexec" => Launcher::OpenMpi,
            _ => return None,
        };
        Some(Self::Launcher(launcher))
    }
}
