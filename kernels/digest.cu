// A 64-bit hash of each tree: the sum over nodes of SplitMix64's finaliser on (node, parent).

#include "common.cuh"

KERNEL digest(const Index* parents, u32 n, u64* digests, u8*, u64) {
  const Index* parent = own_row(parents, n);
  u64 total = 0;
  FOR_EACH(v, 0, n) {
    u64 bits = (u64)v << 32 | parent[v];
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9ull;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBull;
    total += bits ^ bits >> 31;
  }
  atomicAdd(&digests[blockIdx.x], total);
}
