// Growth of graphs by uniform or preferential attachment.

#include "graphs/growth.cuh"

// Finds a node's hosts, unless one is an end that belongs to a node which is not placed yet.
STEP bool try_placing(const Graph& graph, Stream stream, u32 v, u32 links, bool preferential,
                      u32 first, const u8* placed) {
  u32 before = ends_before(v, links), found = 0;
  Index* own = graph.ends + before;
  stream.number = v;
  for (u32 index = 0; found < links; index++) {
    TwoNumbers drawn = two_below(philox(stream, index).low, preferential ? before : v, 1);
    u32 host = drawn.first;
    if (preferential) {
      u32 in_window = ends_before(first, links);
      if (host >= in_window && !placed[(host - in_window) / (2 * links)]) return false;
      host = graph.ends[host];
    }
    bool is_new = drawn.fair;
    for (u32 k = 0; k < found; k++) is_new &= own[2 * k + 1] != host;
    if (is_new) own[2 * found] = v, own[2 * found++ + 1] = host;
  }
  return true;
}

// Places the nodes from `begin` to `end`, and after the last one counts the degrees. The threads
// take a window of nodes, one each, and try until all are placed.
KERNEL grow_graphs(GRAPH_PARAMETERS, u64 seed, u32 first_graph, u32 links, u32 preferential,
                   u32 begin, u32 end, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Graph graph = OWN_GRAPH;
  u8* placed = memory.control.take<u8>(THREADS);
  u32 *done = memory.control.take<u32>(1), *counts = memory.hot().take<u32>(n);
  Stream stream{seed, GRAPH_GROWTH, first_graph + blockIdx.x, 0};
  if (threadIdx.x == 0) *done = max(begin, links + 1);
  if (begin == 0) start_complete(graph, links);
  for (u32 first = max(begin, links + 1); first < end; first += THREADS) {
    u32 v = first + threadIdx.x;
    placed[threadIdx.x] = v >= end;
    for (u32 all_placed = false, tries = 0; !all_placed; tries++) {
      require_progress(tries < THREADS);
      __syncthreads();
      bool now = !placed[threadIdx.x] && try_placing(graph, stream, v, links, preferential, first, placed);
      __syncthreads();
      if (now) placed[threadIdx.x] = true, atomicAdd(done, 1u);
      __syncthreads();
      all_placed = *done == min(end, first + THREADS);
    }
  }
  if (end < n) return;
  FOR_EACH(v, 0, n) counts[v] = 0;
  __syncthreads();
  FOR_EACH(end, 0, 2 * graph.m) atomicAdd(&counts[graph.ends[end]], 1u);
  __syncthreads();
  FOR_EACH(v, 0, n) graph.degree[v] = counts[v];
}
