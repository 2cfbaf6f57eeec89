// The degrees of large exact trees (splitting.cuh). `before` lasts between launches.

#include "trees/splitting.cuh"

// A tree's first depths have fewer groups than a warp has threads, so here a block takes 32 trees.
KERNEL split_tops(u32* all_before, SPLIT_PARAMETERS, u32 depths, u32 trees, SCRATCH_PARAMETERS) {
  u32 tree = 32 * blockIdx.x + threadIdx.x % 32, *before = all_before + (u64)tree * (n + 1);
  if (tree < trees && threadIdx.x < 32) before[0] = 0, before[n] = entries;
  for (u32 depth = 0; depth < depths; depth++) {
    Splits splits = SPLITS_AT(depth);
    for (u32 group = threadIdx.x / 32; tree < trees && group < 1u << depth; group += THREADS / 32)
      splits.split({seed, MULTIPLICITIES, first_tree + tree, 0}, before, group);
    __syncthreads();
  }
}

// Splits at the depths from `begin` to `end`, a thread for each group. After the last one, it
// writes the degrees.
KERNEL split_groups(u32* all_before, Index* degrees, SPLIT_PARAMETERS, u32 begin, u32 end, SCRATCH_PARAMETERS) {
  u32* before = own_row(all_before, n + 1);
  for (u32 depth = begin; depth < end; depth++) {
    Splits splits = SPLITS_AT(depth);
    FOR_EACH(group, 0, 1u << depth) splits.split({seed, MULTIPLICITIES, first_tree + blockIdx.x, 0}, before, group);
    __syncthreads();
  }
  if (1u << end < n) return;
  FOR_EACH(v, 0, n) own_row(degrees, n)[v] = 1 + span * (before[v + 1] - before[v]);
  if (!is_rooted) return;
  __syncthreads();
  if (threadIdx.x == 0) move_to_front(draw_root({seed, ROOT, first_tree + blockIdx.x, 0}, before, n), own_row(degrees, n));
}
