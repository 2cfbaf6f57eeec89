// Growth with several links a node, as the CPU's graphs/growth.py defines it.

#include "attractions.cuh"
#include "graphs/edge_set.cuh"

// The ends that are listed before those of node v.
STEP u32 ends_before(u32 v, u32 links) { return v <= links ? v * (v - 1) : links * (2 * v - links - 1); }

STEP void start_complete(const Graph& graph, u32 links) {
  FOR_EACH(v, 0, links + 1) for (u32 older = 0; older < v; older++) {
    Index* edge = graph.ends + ends_before(v, links) + 2 * older;
    edge[0] = v, edge[1] = older;
  }
  __syncthreads();
}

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

// The threads take a window of nodes, one each, and try until all are placed.
KERNEL grow_graphs(GRAPH_PARAMETERS, u64 seed, u32 first_graph, u32 links, u32 preferential,
                   u8* scratch, u64 stride) {
  Memory memory(scratch, stride);
  Graph graph = OWN_GRAPH;
  u8* placed = memory.control.take<u8>(THREADS);
  u32 *done = memory.control.take<u32>(1), *counts = memory.hot().take<u32>(n);
  Stream stream{seed, GRAPH_GROWTH, first_graph + blockIdx.x, 0};
  if (threadIdx.x == 0) *done = links + 1;
  start_complete(graph, links);
  for (u32 first = links + 1; first < n; first += THREADS) {
    u32 v = first + threadIdx.x;
    placed[threadIdx.x] = v >= n;
    for (bool all_placed = false; !all_placed;) {
      __syncthreads();
      bool now = !placed[threadIdx.x] && try_placing(graph, stream, v, links, preferential, first, placed);
      __syncthreads();
      if (now) placed[threadIdx.x] = true, atomicAdd(done, 1u);
      __syncthreads();
      all_placed = *done == min(n, first + THREADS);
    }
  }
  FOR_EACH(v, 0, n) counts[v] = 0;
  __syncthreads();
  FOR_EACH(end, 0, 2 * graph.m) atomicAdd(&counts[graph.ends[end]], 1u);
  __syncthreads();
  FOR_EACH(v, 0, n) graph.degree[v] = counts[v];
}

// Places the nodes from `begin` to `end`. The sums start zeroed, and last between launches.
// `stuck` gets the first node that finds too few hosts.
KERNEL grow_graphs_by_rule(GRAPH_PARAMETERS, u64 seed, u32 first_graph, u32 links, const double* attraction,
                           double* all_sums, u32 levels, u32* stuck, u32 begin, u32 end, u8* scratch, u64 stride) {
  Memory memory(scratch, stride);
  Graph graph = OWN_GRAPH;
  Attractions weights(memory, own_row(all_sums, 2ull << levels), levels);
  if (stuck[blockIdx.x]) return;
  if (begin == 0) start_complete(graph, links);
  for (u32 v = begin; v < end; v++) {
    Stream stream{seed, GRAPH_GROWTH, first_graph + blockIdx.x, v};
    Index* own = graph.ends + ends_before(v, links);
    for (u32 link = 0; v > links && link < links; link++) {
      if (!(weights.sums[1] > 0)) {
        if (threadIdx.x == 0) stuck[blockIdx.x] = v;
        return;
      }
      u32 host = weights.pick_host(fraction(philox(stream, link).low));
      if (threadIdx.x == 0) own[2 * link] = v, own[2 * link + 1] = host, graph.degree[host]++;
      weights.set(host, 0);
    }
    for (u32 link = 0; v > links && link < links; link++)
      weights.set(own[2 * link + 1], attraction[graph.degree[own[2 * link + 1]]]);
    if (threadIdx.x == 0) graph.degree[v] = links;
    weights.set(v, attraction[links]);
  }
}
