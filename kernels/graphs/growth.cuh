// The start of growth with several links a node, as the CPU's graphs/growth.py defines it.

#include "graphs/edge_set.cuh"
#include "streams.cuh"

// The ends that are listed before those of node v.
STEP u32 ends_before(u32 v, u32 links) { return v <= links ? v * (v - 1) : links * (2 * v - links - 1); }

STEP void start_complete(const Graph& graph, u32 links) {
  FOR_EACH(v, 0, links + 1) for (u32 older = 0; older < v; older++) {
    Index* edge = graph.ends + ends_before(v, links) + 2 * older;
    edge[0] = v, edge[1] = older;
  }
  __syncthreads();
}
