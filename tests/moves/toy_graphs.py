"""A toy move on graphs: a swap that also keeps how many edges join each two degrees."""

from gpuages.backends.cpu.graphs.chain import chain_scratch, run_chains
from gpuages.backends.cpu.graphs.frame import EDGE, END, KEEPS_DEGREES, sweep_by_rule
from gpuages.backends.cpu.graphs.swap import propose
from gpuages.backends.cpu.jit import kernel, routine, step

scratch = chain_scratch


@step
def accepts(graph, gains, shifts, chance):
    (_, d), (_, b) = shifts
    return graph.degree[b] == graph.degree[d]


@routine
def sweep(graph, gains, stream, work):
    return sweep_by_rule((EDGE, END), propose, accepts, KEEPS_DEGREES, graph, gains, stream, work)


@kernel
def chain(chains, begin, end, work, stop):
    run_chains(sweep, chains, begin, end, work, stop)
