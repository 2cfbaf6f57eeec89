"""The plan that makes the members which a user's own tree or graph is set beside."""

from typing import Any

from gpuages.batches.batch import Batch
from gpuages.core.checks import whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_SWEEPS
from gpuages.core.streams import derived_seed
from gpuages.engine.plan import Plan
from gpuages.ensemble_options import EnsembleOptions


def checked_length(sweeps: Any) -> int | None:
    return None if sweeps is None else whole_number("sweeps", sweeps, 1, MAX_SWEEPS // 4)


def null_plan(
    ensemble: EnsembleOptions, member: Batch, start: str, seed: int, sweeps: int | None
) -> Plan:
    """For one sample, with nothing to observe. Exact samples, and only those, take 0 sweeps."""
    population, move = ensemble.for_a_comparison(member, start)
    if population.has_exact_sampler and sweeps is not None:
        raise InputError(
            f"These {member.kind} are sampled exactly, with no chain. Leave sweeps out."
        )
    length = 0 if population.has_exact_sampler else sweeps or 1
    return Plan(population, 1, move, length, (), derived_seed(seed, start), is_a_job=False)
