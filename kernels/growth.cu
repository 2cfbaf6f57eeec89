// Growth by attachment. Node 1 joins node 0, and draw v - 2 of the stream places node v.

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

KERNEL(THREADS) grow(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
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

// Sums are rebuilt, not adjusted, so that rounding errors cannot pile up.
STEP void set_attraction(double* sums, u32 slots, u32 node, double value) {
  u32 slot = slots / 2 + node;
  for (sums[slot] = value; slot > 1;) {
    slot >>= 1;
    sums[slot] = sums[2 * slot] + sums[2 * slot + 1];
  }
}

STEP u32 pick_host(const double* sums, u32 slots, double chance) {
  u32 slot = 1;
  for (double left = chance * sums[1]; slot < slots / 2;) {
    slot *= 2;
    if (left >= sums[slot] && sums[slot + 1] > 0) left -= sums[slot++];
  }
  return slot - slots / 2;
}

// Under a general rule each draw depends on all earlier ones, so here one thread grows one
// tree. It places the nodes from `begin` to `end`; the sums start zeroed and last between launches.
KERNEL(THREADS) grow_by_rule(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
                               u32 trees, const double* attraction, double* all_sums, u32 slots,
                               u32 begin, u32 end) {
  u64 tree = blockIdx.x * blockDim.x + threadIdx.x;
  if (tree >= trees) return;
  Index *parent = parents + tree * n, *degree = degrees + tree * n;
  double* sums = all_sums + tree * slots;
  Stream stream{seed, GROWTH, first_tree + (u32)tree, 0};
  for (u32 v = begin; v < end; v++) {
    u32 host = v < 2 ? 0 : pick_host(sums, slots, fraction(draw_bits(stream, v - 2)));
    parent[v] = host, degree[v] = v > 0;
    if (v == 0) continue;
    set_attraction(sums, slots, host, attraction[++degree[host]]);
    set_attraction(sums, slots, v, attraction[1]);
  }
}
