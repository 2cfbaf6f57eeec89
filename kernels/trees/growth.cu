// Growth by attachment. Node 1 joins node 0, and draw v - 2 of the stream places node v.

#include "streams.cuh"

// Preferential attachment draws an end of an earlier edge. Where that end is a parent, the
// thread follows that node's own draw, so it never waits for another thread.
STEP u32 find_host(const u32* drawn, u32 v, bool preferential) {
  while (v > 1) {
    u32 number = drawn[v];
    if (!preferential) return number;
    v = (number >> 1) + 1;
    if (!(number & 1)) return v;
  }
  return 0;
}

KERNEL grow(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
            u32 preferential, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Index *parent = own_row(parents, n), *degree = own_row(degrees, n);
  // The draws, and then the numbers of children.
  u32 *drawn = memory.hot().take<u32>(n), *children = drawn;
  for_each_draw({seed, GROWTH, first_tree + blockIdx.x, 0}, max(n, 2u) - 2,
                [&](u32 i) { return (preferential ? 2 * i : i) + 2; }, [&](u32 i, u32 number) { drawn[i + 2] = number; });
  __syncthreads();
  FOR_EACH(v, 0, n) parent[v] = find_host(drawn, v, preferential);
  __syncthreads();
  FOR_EACH(v, 0, n) children[v] = 0;
  __syncthreads();
  FOR_EACH(v, 1, n) atomicAdd(&children[parent[v]], 1u);
  __syncthreads();
  FOR_EACH(v, 0, n) degree[v] = children[v] + (v > 0);
}
