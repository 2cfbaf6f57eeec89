// Growth by a general rule, on the binary tree of partial sums of the CPU's growth.py.
//
// Each draw depends on all earlier ones, so the 32 threads of a block share the work of one node.
// They draw the chances of 32 nodes at once, descend five levels of sums at a time by trying all
// 32 ways, and fetch a level each to rebuild the sums.

#include "streams.cuh"

constexpr u32 LEVELS_AT_ONCE = 5;
static_assert(THREADS == 1 << LEVELS_AT_ONCE);

struct Descent {
  double left;
  u32 slot;
};

struct Attractions {
  double *sums, *siblings;
  Descent* found;  // two, used in turn
  u32 levels, turn;

  // Follows the way that this thread's number spells out. Exactly one thread's way is the right one.
  STEP Descent descend(Descent from, u32 count) {
    bool right = threadIdx.x >> count == 0;
#pragma unroll
    for (u32 k = 0; k < LEVELS_AT_ONCE; k++) {
      if (k >= count) break;
      double lower = sums[2 * from.slot], upper = sums[2 * from.slot + 1];
      bool passes = threadIdx.x >> k & 1;
      right &= passes == (from.left >= lower && upper > 0);
      from = {passes ? from.left - lower : from.left, 2 * from.slot + passes};
    }
    if (right) found[turn] = from;
    __syncthreads();
    turn ^= 1;
    return found[turn ^ 1];
  }

  STEP u32 pick_host(double chance) {
    Descent at{chance * sums[1], 1};
    for (u32 level = 0; level < levels; level += LEVELS_AT_ONCE)
      at = descend(at, min(LEVELS_AT_ONCE, levels - level));
    return at.slot - (1u << levels);
  }

  // Sums are rebuilt, not adjusted, so that rounding errors cannot pile up. Thread k has level k.
  STEP void set(u32 node, double value) {
    u32 level = threadIdx.x, slot = ((1u << levels) + node) >> level;
    if (level < levels) siblings[level] = sums[slot ^ 1];
    __syncthreads();
    if (level <= levels) {
      for (u32 below = 0; below < level; below++) value += siblings[below];
      sums[slot] = value;
    }
    __syncthreads();
  }
};

// Places the nodes from `begin` to `end`. The sums start zeroed, and last between launches.
KERNEL grow_by_rule(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
                    const double* attraction, double* all_sums, u32 levels, u32 begin, u32 end,
                    u8* scratch, u64 stride) {
  Memory memory(scratch, stride);
  Index *parent = own_row(parents, n), *degree = own_row(degrees, n);
  double* chances = memory.control.take<double>(THREADS);
  Attractions weights{own_row(all_sums, 2ull << levels), memory.control.take<double>(THREADS),
                      memory.control.take<Descent>(2), levels, 0};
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
