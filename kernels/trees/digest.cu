// A 64-bit hash of each tree: the sum of a hash of each node and its parent.

#include "digest.cuh"

KERNEL digest(const Index* parents, u32 n, u64* digests, SCRATCH_PARAMETERS) {
  const Index* parent = own_row(parents, n);
  u64 total = 0;
  FOR_EACH(v, 0, n) total += scrambled((u64)v << 32 | parent[v]);
  atomicAdd(&digests[blockIdx.x], total);
}
