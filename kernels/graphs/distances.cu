// The histogram of distances in a graph, by breadth-first searches from 64 sources at once.
//
// Each node has a bit for each source. A step passes the bits along all edges, a thread an edge,
// so a hub holds nobody up. A launch takes a number of steps, and the next goes on from there.

#include "graphs/edge_set.cuh"

// Where a graph's searches stand. It starts zeroed.
struct Progress {
  u32 first_source, distance;
};

// Each row of counts has n entries. The three arrays of bits last between launches.
KERNEL count_distances(GRAPH_PARAMETERS, u64* all_counts, Progress* all_progress, u64* all_bits, u32 steps,
                       SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Graph graph = OWN_GRAPH;
  u32* pairs = memory.control.take<u32>(1);
  u64 *stored = own_row(all_bits, 3ull * n), *seen = memory.check_out(stored, 3 * n), *frontier = seen + n, *offered = frontier + n;
  __syncthreads();
  Progress at = all_progress[blockIdx.x];
  for (; steps > 0 && at.first_source < n; steps--) {
    if (threadIdx.x == 0) *pairs = 0;
    if (at.distance == 0)
      FOR_EACH(v, 0, n) seen[v] = 0, offered[v] = v - at.first_source < 64 ? 1ull << (v - at.first_source) : 0;
    else
      FOR_EACH(end, 0, 2 * graph.m) {
        u32 other = graph.ends[end ^ 1];
        if (u64 searches = frontier[graph.ends[end]] & ~seen[other]) atomicOr(&offered[other], searches);
      }
    __syncthreads();
    u32 own = 0;
    FOR_EACH(v, 0, n) frontier[v] = offered[v], seen[v] |= offered[v], own += __popcll(offered[v]), offered[v] = 0;
    atomicAdd(pairs, own);
    __syncthreads();
    u32 found = *pairs;
    if (threadIdx.x == 0 && found) own_row(all_counts, n)[at.distance] += found;
    at = found ? Progress{at.first_source, at.distance + 1} : Progress{at.first_source + 64, 0};
    __syncthreads();
  }
  __syncthreads();
  check_in(stored, seen, 3 * n);
  if (threadIdx.x == 0) all_progress[blockIdx.x] = at;
}
