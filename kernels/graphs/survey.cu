// The integers from which a graph's scalars follow, but for triangles and distances; and its hash.

#include "digest.cuh"
#include "graphs/edge_set.cuh"

constexpr u64 LOW_BITS = (1ull << SUM_SPLIT) - 1;

STEP void tally_degrees(const Graph& graph, u64* tallies) {
  u64 leaves = 0, largest = 0, smallest = graph.n, squares = 0, low = 0, high = 0;
  if (threadIdx.x == 0) tallies[GRAPH_MIN_DEGREE] = graph.n;
  __syncthreads();
  FOR_EACH(v, 0, graph.n) {
    u64 q = graph.degree[v];
    leaves += q == 1, squares += q * q, largest = max(largest, q), smallest = min(smallest, q);
    low += q * (q * q & LOW_BITS), high += q * (q * q >> SUM_SPLIT);
  }
  atomicAdd(&tallies[GRAPH_LEAVES], leaves), atomicAdd(&tallies[GRAPH_DEGREE_SQUARES], squares);
  atomicMax(&tallies[GRAPH_MAX_DEGREE], largest), atomicMin(&tallies[GRAPH_MIN_DEGREE], smallest);
  atomicAdd(&tallies[GRAPH_CUBES_LOW], low), atomicAdd(&tallies[GRAPH_CUBES_HIGH], high);
  low = high = 0;
  FOR_EACH(e, 0, graph.m) {
    u64 product = (u64)graph.degree[graph.ends[2 * e]] * graph.degree[graph.ends[2 * e + 1]];
    low += product & LOW_BITS, high += product >> SUM_SPLIT;
  }
  atomicAdd(&tallies[GRAPH_PRODUCTS_LOW], low), atomicAdd(&tallies[GRAPH_PRODUCTS_HIGH], high);
}


// Halves the path on its way. A node's leader is never a later node, so there are no cycles.
STEP u32 leader_of(volatile u32* leader, u32 v) {
  for (u32 above; (above = leader[v]) != v; v = above) atomicMin((u32*)&leader[v], leader[above]);
  return v;
}

STEP void tally_components(const Graph& graph, u32* leader, u32* size, u64* tallies) {
  FOR_EACH(v, 0, graph.n) leader[v] = v, size[v] = 0;
  __syncthreads();
  FOR_EACH(e, 0, graph.m) for (u32 a = graph.ends[2 * e], b = graph.ends[2 * e + 1];;) {
    a = leader_of(leader, a), b = leader_of(leader, b);
    if (a == b || atomicCAS(&leader[max(a, b)], max(a, b), min(a, b)) == max(a, b)) break;
  }
  __syncthreads();
  u32 largest = 0;
  FOR_EACH(v, 0, graph.n) largest = max(largest, atomicAdd(&size[leader_of(leader, v)], 1u) + 1);
  atomicMax(&tallies[GRAPH_LARGEST_COMPONENT], (u64)largest);
}

// The tallies start zeroed.
KERNEL survey_graphs(GRAPH_PARAMETERS, const Index* starts, const u32* start_counts, u32 start_room,
                     u32 parts, u64* all_tallies, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Graph graph = OWN_GRAPH;
  EdgeTable joined(memory, n, slots);
  u32 *leader = memory.cold.take<u32>(n), *size = memory.cold.take<u32>(n);
  u64* tallies = own_row(all_tallies, GRAPH_TALLIES);
  if (threadIdx.x == 0) tallies[GRAPH_EDGES] = graph.m;
  if (parts & GRAPH_DEGREE_PART) tally_degrees(graph, tallies);
  if (parts & GRAPH_OVERLAP_PART) {
    joined.fill(graph.ends, graph.m);
    const Index* start = own_row(starts, 2ull * start_room);
    u64 present = 0;
    FOR_EACH(e, 0, start_counts[blockIdx.x]) present += joined.holds(joined.key(start[2 * e], start[2 * e + 1]));
    atomicAdd(&tallies[GRAPH_STARTING_EDGES_PRESENT], present);
    if (threadIdx.x == 0) tallies[GRAPH_STARTING_EDGES] = start_counts[blockIdx.x];
  }
  if (parts & GRAPH_COMPONENT_PART) tally_components(graph, leader, size, tallies);
}

// The sum of a hash of each edge, which does not depend on their order.
KERNEL digest_graphs(GRAPH_PARAMETERS, u64* digests, SCRATCH_PARAMETERS) {
  Graph graph = OWN_GRAPH;
  u64 total = 0;
  FOR_EACH(e, 0, graph.m) {
    u32 a = graph.ends[2 * e], b = graph.ends[2 * e + 1];
    total += scrambled((u64)max(a, b) << 32 | min(a, b));
  }
  atomicAdd(&digests[blockIdx.x], total);
}
