"""A user's function as an observable."""

import functools
from collections.abc import Sequence
from typing import Any

from gpuages.core.errors import InputError
from gpuages.core.types import Array
from gpuages.observables.table import OBSERVABLES, Function, Observe, Scalar, listed_names

# A result or its checkpoint has other arrays by these names, or by an observable's with an affix.
TAKEN = (
    *(
        "accepted",
        "attachment",
        "beta",
        "acceptance",
        "all",
        "branch_size",
        "degree",
        "digest",
        "distance",
    ),
    *("edge_count", "end", "ends", "equilibrium"),
    *("fingerprint", "group", "law", "model", "n", "node", "node_name"),
    *("observable", "origin", "parent", "reached", "seed", "stage", "step"),
    *("sweep", "tree"),
)
FORMS = (
    *("{}", "{}_mean", "{}_error", "{}_exact", "{}_groups", "{}_limit"),
    *("{}_equilibrium", "{}_equilibrium_error", "initial_{}", "final_{}"),
)


def name_of(function: Function) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _values(function: Function, name: str, batch: Any) -> Array:
    """The function gets a copy, so it cannot harm a chain or see the device."""
    import numpy as np

    copy = batch._for_arithmetic()
    try:
        values = np.asarray(function(copy))
    except Exception as failure:
        raise InputError(
            f"The observable {name} raised {type(failure).__name__}: {failure}"
        ) from failure
    if values.shape != (len(batch),) or values.dtype.kind not in "biuf":
        raise InputError(
            f"The observable {name} must return a real number for each of the {len(batch):,} "
            f"{batch.kind} that it is given. It returned the shape {values.shape} and the type "
            f"{values.dtype}."
        )
    if np.isinf(values).any():
        raise InputError(f"The observable {name} returned infinity. Return NaN for no value.")
    return values


def own_scalar(function: Function, kind: str) -> Scalar:
    name = name_of(function)
    return Scalar(name, kind, from_batch=functools.partial(_values, function, name), is_own=True)


def require_free_names(names: list[str], kind: str) -> None:
    for position, name in enumerate(names):
        others = [*OBSERVABLES[kind], *names[:position]]
        taken = {form.format(other) for form in FORMS for other in others}.union(TAKEN)
        if not name.isidentifier() or not taken.isdisjoint(form.format(name) for form in FORMS):
            raise InputError(
                f"An observable is named after its function, and the name {name!r} is taken or is "
                "no plain name. Rename the function."
            )


class FunctionNotGivenError(InputError):
    """A stored job observes a user's function, which has not been given again."""


def _ask_again(name: str, batch: Any) -> Array:
    raise FunctionNotGivenError(
        f"This job observes your function {name}, and a file holds no code. Give it again: "
        f"observe=[{name}], or --observe MODULE:{name}."
    )


def stored_scalar(name: str, kind: str, functions: Sequence[Function]) -> Scalar:
    """The observable that a file names. If its function was not given, measuring it says so."""
    for function in functions:
        if name_of(function) == name:
            return own_scalar(function, kind)
    return Scalar(name, kind, from_batch=functools.partial(_ask_again, name), is_own=True)


def functions_in(observe: Observe) -> tuple[Function, ...]:
    """Names among them are passed over, so that a job's first `observe` can be given again."""
    return () if observe is None else tuple(filter(callable, listed_names(observe)))
