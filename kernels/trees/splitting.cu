// Exact degrees for any weights, by the halving of the CPU's splitting.py.
//
// The groups are split a depth at a time, a thread for each group. before[v] counts the code
// entries of the nodes below v, in units of the span, and lasts between launches.

#include "streams.cuh"

// The sums are taken in the CPU's order, since rounding depends on it.
struct SplitTables {
  static constexpr int STRIDE = 8;

  const double* values;
  const i64 *origin, *lowest, *highest;

  STEP double law(u32 row, int total) const {
    return lowest[row] <= total && total <= highest[row] ? values[origin[row] + total] : 0.0;
  }

  // Inverts P(share) = Z_left(share) Z_right(total - share) / Z_whole(total).
  STEP int left_share(u32 whole, u32 left, u32 right, int total, double chance) const {
    int share = max(lowest[left], total - highest[right]), last = min(highest[left], total - lowest[right]);
    const double *rising = values + origin[left], *falling = values + origin[right] + total;
    double sum = 0, weight = 0;
    if (total < SMALL_TOTAL)
      for (int each = share; each <= last; each++) sum += rising[each] * falling[-each];
    else
      sum = law(whole, total);
    // Whole strides first, so that their loads overlap. The weight never falls.
    for (; share + STRIDE <= last; share += STRIDE) {
      double further = weight;
#pragma unroll
      for (int k = 0; k < STRIDE; k++) further += rising[share + k] * falling[-share - k];
      if (further > chance * sum) break;
      weight = further;
    }
    for (; share <= last; share++)
      if ((weight += rising[share] * falling[-share]) > chance * sum) return share;
    // Rounding left a sliver over, which goes to the last possible share.
    while (rising[last] * falling[-last] == 0) last--;
    return last;
  }
};

STEP void split_at_depth(const SplitTables& tables, const Stream& stream, u32* before, u32 n, u32 depth) {
  // Row 2 d has the smaller of the two group sizes at depth d, and row 2 d + 1 the larger.
  u32 row = 2 * depth - (n >> depth), inner_row = 2 * depth + 2 - (n >> (depth + 1));
  FOR_EACH(group, 0, 1u << depth) {
    u32 begin = (u64)group * n >> depth, end = (u64)(group + 1) * n >> depth;
    u32 middle = (u64)(2 * group + 1) * n >> (depth + 1);
    if (begin < middle && middle < end)
      before[middle] = before[begin] + tables.left_share(
          row + end - begin, inner_row + middle - begin, inner_row + end - middle,
          before[end] - before[begin], fraction(draw_bits(stream, middle)));
  }
}

// Splits at the depths from `begin` to `end`, and after the last one writes the degrees.
KERNEL split_groups(u32* all_before, Index* degrees, u32 n, u32 entries, u32 span, u64 seed, u32 first_tree,
                    const double* values, const i64* origin, const i64* lowest, const i64* highest,
                    u32 begin, u32 end, SCRATCH_PARAMETERS) {
  u32* before = own_row(all_before, n + 1);
  if (begin == 0 && threadIdx.x == 0) before[0] = 0, before[n] = entries;
  for (u32 depth = begin; depth < end; depth++) {
    split_at_depth({values, origin, lowest, highest}, {seed, MULTIPLICITIES, first_tree + blockIdx.x, 0}, before, n, depth);
    __syncthreads();
  }
  if (1u << end >= n) FOR_EACH(v, 0, n) own_row(degrees, n)[v] = 1 + span * (before[v + 1] - before[v]);
}
