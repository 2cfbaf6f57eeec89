"""Starting and ageing trees on any backend, for the verbs and for long runs alike."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpuages.backends import layout
from gpuages.backends.layout import Trees
from gpuages.backends.protocol import Backend, Gains, Rooting, TreeKernels, mapped
from gpuages.batches.batch import Batch
from gpuages.batches.conversions import Convertible
from gpuages.batches.population import EQUILIBRIUM, GROWN, QUENCH, SAME_DEGREES, Population
from gpuages.core.arrays import index_type, to_host
from gpuages.core.errors import InputError
from gpuages.core.streams import Address, addresses
from gpuages.core.types import Array, DeviceArray, State
from gpuages.model.ensemble import Ensemble, ensemble_of
from gpuages.recursions.translation import Program
from gpuages.trees.forest import CENTRE, Forest, trees_from_parents
from gpuages.trees.rooting import degrees_of, root_parents

STARTS = ("grown", EQUILIBRIUM, "path", "star")
# Checks of many trees take so many nodes at a time.
NODES_AT_ONCE = 2**20


def path_parents(n: int) -> Array:
    return np.maximum(0, np.arange(n) - 1)


def star_parents(n: int) -> Array:
    return np.zeros(n, np.int64)


@dataclass(frozen=True, eq=False)
class TreePopulation(Population):
    batch_type = Forest
    modelled_starts = GROWN, EQUILIBRIUM
    usual_scalar = "diameter"

    # Whether members are measured from their centres, in place of their roots.
    from_centre: bool = False

    @staticmethod
    def token(n: int) -> Trees:
        """A star."""
        degree = np.ones((1, n), index_type(n))
        degree[0, 0] = n - 1
        return Trees(np.zeros_like(degree), degree)

    @classmethod
    def starting_from(cls, start: Convertible) -> dict[str, Any]:
        fields = super().starting_from(start)
        if start.roots is not None:
            fields["given"]["root"] = start.roots
        return fields

    def numbered_from(self, first: int) -> Self:
        if self.given is None or "root" not in self.given:
            return self
        return replace(self, given=self.given | {"root": np.roll(self.given["root"], first)})

    @property
    def facts(self) -> dict[str, Any]:
        return {"root": CENTRE} if self.from_centre else {}

    def kernels_for(
        self, backend: Backend, first: int, count: int, program: Program
    ) -> TreeKernels:
        rooting = self.roots_of(first, count), self.model.is_rooted, program, self.from_centre
        return backend.trees.rooted(Rooting(*rooting))

    def batch(self, state: State, **attributes: Any) -> Batch:
        roots = self.roots_of(attributes.get("first_tree", 0), len(state.degree))
        return super().batch(state, roots=roots, from_centre=self.from_centre, **attributes)

    @property
    def ensemble(self) -> Ensemble:
        return ensemble_of(self.model, self.n)

    @property
    def proposals(self) -> int:
        # There is only one tree of two nodes.
        return self.n if self.n > 2 else 0

    @property
    def gains(self) -> Gains:
        return Gains(self.ensemble.gain)

    def check_chain(self, backend: Backend, state: Trees, first: int) -> None:
        self.ensemble.check(chain=True)
        self.require_weight(backend, state, first)

    def check(self, backend: Backend, seed: int, first: int, count: int, ageing: bool) -> None:
        sampled = self.start == EQUILIBRIUM
        if self.start == "grown":
            self.model.attachment.rule(self.n)
        if ageing or sampled:
            self.ensemble.check(chain=ageing, sampler=sampled)
        if ageing and not sampled and self.start != QUENCH and self._has_degree_limit:
            few = min(count, 1 + NODES_AT_ONCE // self.n)
            self.require_weight(backend, self.begin(backend, seed, first, few), first)

    def _begin(self, backend: Backend, address: Address, first: int, count: int) -> State:
        if self.start == SAME_DEGREES and self.n > 2:
            degree = degrees_of(self.given_rows(first, count)["parent"]).astype(index_type(self.n))
            return backend.trees.sample_with_degrees(degree, *address)
        if self.given is not None:
            return self.restore(backend, self.given_rows(first, count))
        if self.start == "grown":
            return backend.trees.grow(
                count, self.member_size, self.model.attachment.rule(self.n), *address
            )
        if self.start == EQUILIBRIUM and self.n > 2:
            return backend.trees.sample(count, self.n, self.ensemble.split_tables, *address)
        parent = path_parents(self.n) if self.start == "path" else star_parents(self.n)
        rows = (np.broadcast_to(row, (count, self.n)) for row in trees_from_parents(parent[None]))
        return Trees(*map(backend.upload, rows))

    def begin_surveyed(
        self, backend: Backend, seed: int, first: int, count: int, parts: int
    ) -> tuple[State, Array] | None:
        (_, address), *of_other_seeds = addresses(seed, first, count)
        if self.start != EQUILIBRIUM or self.given is not None or self.n <= 2 or of_other_seeds:
            return None
        tables = self.ensemble.split_tables
        return backend.trees.sample_surveyed(count, self.n, tables, *address, parts)

    @property
    def _has_degree_limit(self) -> bool:
        ensemble = self.ensemble
        return ensemble.highest_degree < ensemble.degree_of_star or ensemble.overflows_at_star

    def require_weight(self, backend: Backend, state: Trees, first: int) -> None:
        if not self._has_degree_limit:
            return
        ensemble, count = self.ensemble, len(state.degree)
        largest = backend.trees.survey(state, layout.DEGREE_PART)[:, layout.MAX_DEGREE]
        if ensemble.extra_edges:
            roots = self.roots_of(first, count)
            at_roots = to_host(state.degree)[np.arange(count), 0 if roots is None else roots]
            largest = np.maximum(largest, at_roots.astype(np.int64) + 1)
        if (outside := np.flatnonzero(largest > ensemble.highest_degree)).size:
            raise InputError(
                f"Starting tree {first + outside[0]:,} has a node of "
                f"{ensemble.named(largest[outside[0]])}, and the weights are 0 above "
                f"{ensemble.named(ensemble.highest_degree)}. Start from equilibrium or from a path."
            )
        if ensemble.overflows_at_star and largest.max() == self.n:
            raise InputError(ensemble.OVERFLOW)

    def survey(
        self,
        backend: Backend,
        state: Trees,
        parts: int,
        start: Trees | None = None,
        fetch: bool = True,
        first: int = 0,
        program: Program = (),
    ) -> DeviceArray:
        kernels = self.kernels_for(backend, first, len(state.degree), program)
        return kernels.survey(state, parts, start, fetch)

    def digest(self, backend: Backend, state: Trees, fetch: bool = True) -> DeviceArray:
        return backend.trees.digest(state, fetch)

    def blank(self, count: int) -> dict[str, Array]:
        return {"parent": np.zeros((count, self.n), index_type(self.n))}

    def restore(self, backend: Backend, arrays: dict[str, DeviceArray]) -> Trees:
        whole = Trees(**arrays) if "degree" in arrays else trees_from_parents(arrays["parent"])
        return mapped(backend.upload, whole)

    def adopted(self, backend: Backend, given: Batch) -> State:
        return mapped(backend.upload, given.arrays)

    def verified(self, arrays: dict[str, Array]) -> dict[str, Array]:
        given, step = arrays["parent"], 1 + NODES_AT_ONCE // self.n
        checked = self.blank(len(given))
        for begin in range(0, len(given), step):
            checked["parent"][begin : begin + step] = root_parents(given[begin : begin + step])
        if "root" in arrays:
            checked["root"] = roots = arrays["root"].astype(np.uint32)
            if roots.shape != (len(given),) or roots.max() >= self.n:
                raise InputError("The stored roots are not nodes of the stored trees.")
        return checked
