// Exact degrees for any weights, by the halving of the CPU's splitting.py.
//
// before[v] counts the code entries of the nodes below v, in units of the span.

#include "streams.cuh"

// The sums are taken in the CPU's order, since rounding depends on it.
struct SplitTables {
  static constexpr int STRIDE = 8;

  const double* values;
  const int *origin, *lowest, *highest;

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

// The lists of the CPU's thresholds.py, which spare nearly all splits their sums.
struct Thresholds {
  struct Depth {
    u32 lowest_total, totals, first_list;
  };
  struct alignas(8) List {
    u32 first, last;
  };

  const Depth* depths;
  const List* lists;
  const u32* thresholds;
  const int* shares;

  // For the top 32 bits of a draw. `halves` chooses among the four lists of a total.
  STEP int listed_share(const Depth& depth, u32 halves, u32 total, u32 draw) const {
    u32 place = total - depth.lowest_total;
    if (place >= depth.totals) return UNKNOWN_SHARE;
    auto [entry, last] = lists[depth.first_list + 4 * place + halves];
    u32 threshold = ~0u;
    while (entry < last) {
      u32 middle = (entry + last) / 2, met = thresholds[middle];
      if (met < draw)
        entry = middle + 1;
      else
        last = middle, threshold = met;
    }
    return threshold - draw < THRESHOLD_MARGIN ? UNKNOWN_SHARE : shares[entry];
  }
};

// The first parameters of the kernels that split, after their arrays.
#define SPLIT_PARAMETERS                                                                           \
  u32 n, u32 entries, u32 span, u32 is_rooted, u64 seed, u32 first_tree, const double *values,     \
      const int *origin, const int *lowest, const int *highest,                                    \
      const Thresholds::Depth *by_depth, const Thresholds::List *lists, const u32 *thresholds,     \
      const int *shares
#define SPLITS_AT(depth) \
  Splits{{values, origin, lowest, highest}, {by_depth, lists, thresholds, shares}, n, depth, by_depth[depth]}

// The splits of the 2^depth groups of nodes at one depth.
struct Splits {
  SplitTables tables;
  Thresholds known;
  u32 n, depth;
  Thresholds::Depth at_depth;

  // Shares out the entries of a group between its halves.
  template <typename Count>
  STEP void split(const Stream& stream, Count* before, u32 group) const {
    u32 begin = (u64)group * n >> depth, end = (u64)(group + 1) * n >> depth;
    u32 middle = (u64)(2 * group + 1) * n >> (depth + 1);
    if (end - begin < 2) return;
    // Row 2 d has the smaller of the two group sizes at depth d, and row 2 d + 1 the larger.
    u32 inner_size = n >> (depth + 1), left = middle - begin - inner_size, right = end - middle - inner_size;
    u32 whole = 2 * depth + end - begin - (n >> depth), inner_row = 2 * depth + 2;
    u32 up_to_begin = before[begin], total = before[end] - up_to_begin;
    u64 draw = draw_bits(stream, middle);
    int share = known.listed_share(at_depth, 2 * left + right, total, draw >> 32);
    if (share == UNKNOWN_SHARE)
      share = tables.left_share(whole, inner_row + left, inner_row + right, total, fraction(draw));
    before[middle] = up_to_begin + share;
  }
};

// A node of a rooted tree, drawn in proportion to its children. It trades places with node 0.
template <typename Count>
STEP u32 draw_root(const Stream& stream, const Count* before, u32 n) {
  u32 child = draw_below(stream, 0, before[n]), root = 0;
  for (u32 end = n; end - root > 1;) {
    u32 middle = (root + end) / 2;
    if (before[middle] <= child)
      root = middle;
    else
      end = middle;
  }
  return root;
}

template <typename Count>
STEP void move_to_front(u32 root, Count* degree) {
  Count children = degree[root] - 1;
  degree[root] = degree[0], degree[0] = children;
}
