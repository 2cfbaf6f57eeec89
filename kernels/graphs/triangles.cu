// The triangles of a graph.
//
// Each edge is listed at its end of the lower degree, so that no list is longer than sqrt(2 m).
// A triangle is two edges of one list whose other ends are joined.

#include "graphs/edge_set.cuh"

STEP u32 upper_end(const Graph& graph, u32 e) {
  auto rank = [&](u32 v) { return (u64)graph.degree[v] << 32 | v; };
  return 2 * e + (rank(graph.ends[2 * e]) < rank(graph.ends[2 * e + 1]));
}

// Adds those whose later edge is one from `begin` to `end`. What is in global memory is made in
// the first launch, and lasts. `last` and `previous` link the lists by their upper ends, plus 1.
KERNEL count_triangles(GRAPH_PARAMETERS, u64* all_tallies, u32 begin, u32 end, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Graph graph = OWN_GRAPH;
  EdgeSet joined(memory, n, slots);
  u32 *last = memory.cold.take<u32>(n), *previous = memory.cold.take<u32>(room);
  if (begin == 0) FOR_EACH(v, 0, n) last[v] = 0;
  if (begin == 0 || SHARED_TIER) joined.fill(graph.ends, graph.m);
  if (begin == 0) {
    FOR_EACH(e, 0, graph.m) {
      u32 upper = upper_end(graph, e);
      previous[e] = atomicExch(&last[graph.ends[upper ^ 1]], upper + 1);
    }
    __syncthreads();
  }
  u64 triangles = 0;
  FOR_EACH(e, begin, min(end, graph.m))
    for (u32 own = graph.ends[upper_end(graph, e)], next = previous[e]; next; next = previous[(next - 1) / 2])
      triangles += joined.holds(joined.key(own, graph.ends[next - 1]));
  atomicAdd(&own_row(all_tallies, GRAPH_TALLIES)[GRAPH_TRIANGLES], triangles);
}
