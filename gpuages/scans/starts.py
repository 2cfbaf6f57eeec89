"""Where the chains of a scan start."""

from gpuages.backends.selection import open_backend
from gpuages.batches.population import EQUILIBRIUM, GROWN, Population
from gpuages.core.execution import Execution
from gpuages.model.weights import Model
from gpuages.moves.table import Move
from gpuages.options.ensemble import EnsembleOptions
from gpuages.scans.dataset import ScanSettings
from gpuages.trees.population import TreePopulation


def starts_at(n: int, seed: int, model: Model, move: Move, settings: ScanSettings) -> Population:
    """Trees start as exact samples. Graphs all start from one grown graph.

    Swaps keep its degrees, and chains with different degrees would never seem to decorrelate.
    """
    if move.kind == TreePopulation.kind:
        return TreePopulation(model, n, EQUILIBRIUM)
    mean_degree = settings.mean_degree
    if not move.keeps_edge_count and (settings.fugacity, mean_degree) == (None, None):
        mean_degree = 2 * (settings.links or 1)
    ensemble = EnsembleOptions(
        model, links=settings.links, fugacity=settings.fugacity, mean_degree=mean_degree
    )
    grown = ensemble.population(move, GROWN, n, aged=True)
    graph = grown.batch(grown.begin(open_backend(Execution("cpu")), seed, 0, 1))
    return ensemble.population(move, graph, n, aged=True)
