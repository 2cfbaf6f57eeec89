"""From a verb's options to its population and its move, for trees or for graphs."""

import math
from dataclasses import dataclass, replace
from typing import Any

from gpuages.backends.graph_layout import ROOM_FACTOR, grown_edges
from gpuages.batches.batch import Batch
from gpuages.batches.population import EQUILIBRIUM, GIVEN, GROWN, Population
from gpuages.core.arrays import to_host
from gpuages.core.checks import one_of, real_number, whole_number
from gpuages.core.errors import InputError
from gpuages.core.limits import MAX_EDGES, MAX_LINKS, MAX_NODES
from gpuages.graphs.batch import Graphs
from gpuages.graphs.population import GraphPopulation
from gpuages.model import graph_weights
from gpuages.model.tables import DegreeFunction
from gpuages.model.weights import Model, resolve_model
from gpuages.moves.table import MOVES, DefaultMove, Move, move_named
from gpuages.trees.forest import Forest
from gpuages.trees.population import STARTS, TreePopulation

DEFAULT_N = 1024
# Where the number of edges changes, a graph has room for at least so many, or else for all.
LEAST_ROOM = 2**11


def _given(population: type[Population], start: Batch) -> dict[str, Any]:
    return {
        "start": GIVEN,
        "given": {name: to_host(getattr(start.arrays, name)) for name in population.stored},
        "given_origins": start.origins,
        "node_names": tuple(map(str, start.names or ())),
    }


def _size(start: str | Batch, n: int | None) -> int:
    if not isinstance(start, Batch):
        return whole_number("n", DEFAULT_N if n is None else n, 1, MAX_NODES)
    if n is not None and n != start.n:
        raise InputError(
            f"n is {n}, but the starting {start.kind} have {start.n:,} nodes. Leave n out."
        )
    return start.n


@dataclass(frozen=True)
class EnsembleOptions:
    """The options that say what is simulated, as the user gave them."""

    model: str | Model | None = None
    weights: DegreeFunction | None = None
    degree_law: DegreeFunction | None = None
    attachment: str | DegreeFunction | None = None
    links: int | None = None
    fugacity: float | None = None
    mean_degree: float | None = None

    @property
    def model_options(self) -> tuple[Any, Any, Any, Any]:
        return self.model, self.weights, self.degree_law, self.attachment

    @property
    def checked_links(self) -> int:
        return 1 if self.links is None else whole_number("links", self.links, 1, MAX_LINKS)

    def move_for(self, name: str, start: str | Batch = GROWN) -> Move:
        """Its kind says whether trees or graphs are simulated."""
        has_loops = isinstance(start, Graphs) or self.checked_links > 1
        move = move_named(name.of_graphs if has_loops and isinstance(name, DefaultMove) else name)
        if has_loops and move.kind != Graphs.kind:
            fitting = ", ".join(each.name for each in MOVES.values() if each.kind == Graphs.kind)
            raise InputError(f"The move {name} is for trees. Graphs take one of: {fitting}.")
        if move.keeps_edge_count and (self.fugacity, self.mean_degree) != (None, None):
            raise InputError(
                f"The move {move.name} keeps the number of edges, so it takes no fugacity and no "
                "mean degree. The move toggle does."
            )
        return move

    def population(self, move: Move, start: str | Batch, n: int | None, aged: bool) -> Population:
        """With its model tabulated, so that it can be stored and sent."""
        n = _size(start, n)
        if move.kind == Graphs.kind:
            return self._graphs(move, start, n)
        needs_weights = aged or start == EQUILIBRIUM
        model = resolve_model(*self.model_options).frozen(n, weights_optional=not needs_weights)
        if isinstance(start, Forest):
            return TreePopulation(model, n, **_given(TreePopulation, start))
        return TreePopulation(model, n, one_of("start", start, STARTS))

    def _graphs(self, move: Move, start: str | Batch, n: int) -> GraphPopulation:
        links, model = self.checked_links, graph_weights.resolve_graph_model(n, *self.model_options)
        if isinstance(start, Batch):
            graphs = Graphs.from_forest(start) if isinstance(start, Forest) else start
            origin = _given(GraphPopulation, graphs)
            counts = origin["given"]["edge_count"]
            edges, most = float(counts.mean()), int(counts.max())
        elif start != GROWN:
            raise InputError(
                f"Graphs start as grown, or from your own, and not from {start!r}. They have no "
                "exact sampler."
            )
        else:
            whole_number(f"With {links} links, n", n, links + 1, MAX_NODES)
            most = whole_number("The number of edges", grown_edges(n, links), 1, MAX_EDGES)
            origin, edges = {"start": GROWN}, most
        population = GraphPopulation(
            model,
            n,
            **origin,
            links=links,
            edges=edges,
            room=max(1, most),
            keeps_degrees=move.keeps_degrees,
        )
        return population if move.keeps_edge_count else self._with_free_edges(population)

    def _with_free_edges(self, population: GraphPopulation) -> GraphPopulation:
        model, links, n = population.model, population.links, population.n
        graph_weights.allowed_degrees(model, links, n)
        if self.fugacity is not None and self.mean_degree is not None:
            raise InputError("A fugacity and a mean degree each set the edges. Give only one.")
        if self.fugacity is not None:
            fugacity = real_number("fugacity", self.fugacity, 1e-100, 1e100)
            expected = graph_weights.expected_edges(model, links, n, fugacity, population.room) or 0
            population = replace(population, fugacity=fugacity)
        else:
            usual = 2 * links if population.start == GROWN else 2 * population.edges / n
            asked = self.mean_degree
            mean = float(usual) if asked is None else real_number("mean_degree", asked, 0, n - 1)
            beta, expected = graph_weights.beta_for(model, links, mean), mean * n / 2
            population = replace(population, beta=beta, mean_degree=mean)
        whole_number("The expected number of edges", math.ceil(expected), 0, MAX_EDGES)
        wanted = max(LEAST_ROOM, ROOM_FACTOR * max(population.room, math.ceil(expected)))
        return replace(population, room=max(1, min(wanted, n * (n - 1) // 2, MAX_EDGES)))
