"""Whether an MPI launcher started this process. A plain run never imports MPI."""

import os
from collections.abc import Callable
from typing import TypeVar

from soici_cli.runtime.context import World
from soici_cli.runtime.errors import InputError, SoiciError

T = TypeVar("T")

# Set by MPICH and Intel MPI, Open MPI, MVAPICH and srun. SLURM_NTASKS is not among them: a batch
# script has it too, and what the script starts without a launcher is one process.
SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)


def launched_ranks() -> int:
    """How many copies of this process were started together."""
    sizes = (os.environ.get(name, "") for name in SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdigit()), 1)


def join_world() -> World:
    """The ranks of this job. Refuses to go on as several copies that cannot reach each other."""
    ranks = launched_ranks()
    if ranks <= 1:
        return World()
    try:
        from soici_cli.runtime.mpi import MpiWorld
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"started as {ranks} MPI ranks, but mpi4py cannot be loaded ({error}). Install the "
            "extra `mpi` with pip install '.[mpi]', or run without mpiexec or srun"
        ) from error
    world = MpiWorld()
    if world.size != ranks:
        raise InputError(
            f"started as {ranks} MPI ranks, but mpi4py sees {world.size}: the launcher belongs to "
            "another MPI library than mpi4py does. Use that library's mpiexec, or srun --mpi=pmi2"
        )
    return world


def on_first_rank(world: World, task: Callable[[], T]) -> T:
    """Do `task` on rank 0 alone. Every rank gets its result, or raises its SoiciError."""
    if world.size == 1:
        return task()
    outcome: T | SoiciError | None = None
    if world.rank == 0:
        try:
            outcome = task()
        except SoiciError as error:
            outcome = error
    world.wait()
    shared = world.broadcast(outcome)
    if isinstance(shared, SoiciError):
        raise shared
    return shared
