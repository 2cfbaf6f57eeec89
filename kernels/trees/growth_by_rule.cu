// Growth by a general rule. Each draw depends on all earlier ones, so the 32 threads of a block
// share the work of one node (attractions.cuh). They draw the chances of 32 nodes at once.

#include "attractions.cuh"

// Places the nodes from `begin` to `end`. The sums start zeroed, and last between launches.
KERNEL grow_by_rule(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
                    const double* attraction, double* all_sums, u32 levels, u32 begin, u32 end,
                    SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Index *parent = own_row(parents, n), *degree = own_row(degrees, n);
  double* chances = memory.control.take<double>(THREADS);
  Attractions weights(memory, own_row(all_sums, 2ull << levels), levels);
  u32* host_degree = memory.control.take<u32>(1);
  Stream stream{seed, GROWTH, first_tree + blockIdx.x, 0};
  if (begin == 0 && threadIdx.x == 0) parent[0] = degree[0] = 0;
  for (u32 first = max(begin, 1u); first < end; first += THREADS) {
    chances[threadIdx.x] = fraction(draw_bits(stream, first + threadIdx.x - 2));
    __syncthreads();
    for (u32 v = first; v < min(end, first + THREADS); v++) {
      u32 host = v < 2 ? 0 : weights.pick_host(chances[v - first]);
      if (threadIdx.x == 0) parent[v] = host, degree[v] = 1, *host_degree = ++degree[host];
      weights.set(v, attraction[1]);
      weights.set(host, attraction[*host_degree]);
    }
  }
}
