// Growth by attachment. Node 1 joins node 0, and draw v - 2 of the stream places node v.

#include "streams.cuh"

// Preferential attachment draws an end of an earlier edge. Where that end is a parent, the
// thread repeats that node's own draw, so it never waits for another thread.
STEP u32 find_host(const Stream& stream, u32 v, bool preferential) {
  while (v > 1) {
    if (!preferential) return draw_below(stream, v - 2, v);
    u32 end = draw_below(stream, v - 2, 2 * (v - 1));
    v = (end >> 1) + 1;
    if (!(end & 1)) return v;
  }
  return 0;
}

KERNEL grow(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
            u32 preferential, u8* scratch, u64 stride) {
  Memory memory(scratch, stride);
  Index *parent = own_row(parents, n), *degree = own_row(degrees, n);
  u32* children = memory.hot().take<u32>(n);
  Stream stream{seed, GROWTH, first_tree + blockIdx.x, 0};
  FOR_EACH(v, 0, n) children[v] = 0;
  __syncthreads();
  FOR_EACH(v, 0, n) {
    u32 host = find_host(stream, v, preferential);
    parent[v] = host;
    if (v > 0) atomicAdd(&children[host], 1u);
  }
  __syncthreads();
  FOR_EACH(v, 0, n) degree[v] = children[v] + (v > 0);
}
