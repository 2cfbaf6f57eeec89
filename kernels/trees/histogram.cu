// Integer histograms of single trees. The caller supplies zeroed rows that are wide enough.

#include "trees/distances.cuh"

KERNEL histogram(Index* parents, Index* degrees, u32 n, u32 kind, u64* all_counts,
                 u32 width, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Tree tree{own_row(parents, n), own_row(degrees, n), n};
  u64* counts = own_row(all_counts, width);
  if (kind == DEGREES) {
    FOR_EACH(v, 0, n) atomicAdd(&counts[tree.degree[v]], 1ull);
    return;
  }
  Peeled peeled(memory, memory.hot(), n);
  peel(tree, peeled, kind != CROWN);
  if (kind == BRANCH_SIZES) {
    FOR_EACH(v, 0, n) {
      u32 outer = peeled.size[v];
      if (outer < n) atomicAdd(&counts[min(outer, n - outer)], 1ull);
    }
  } else if (kind == CROWN) {
    FOR_EACH(rounds, 0, peeled.pruning_steps + 1) counts[rounds] = n - peeled.layer_begin(rounds);
  } else {
    count_distances(peeled, n, Paths(memory, n), counts);
  }
}
