// The CUDA kernel of the toy move on graphs.

#include "graphs/swap.cu"

struct SwapOfEqualDegrees : Swap {
  STEP static bool accepts(const GraphChain& chain, const Shifts<2>& shifts, double) {
    return chain.graph.degree[shifts.of[0].target] == chain.graph.degree[shifts.of[1].target];
  }
};

GRAPH_CHAIN_KERNEL(toy_graphs_chain, MovesByRule<SwapOfEqualDegrees>)
