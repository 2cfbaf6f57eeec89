// Trees of at most SMALL_NODES nodes, which would leave most threads of a block idle. Each thread
// takes a tree of its own, with sets of nodes as bits, as in the CPU's small.py.

#include "digest.cuh"
#include "trees/rows.cuh"
#include "trees/splitting.cuh"

template <typename Bound, typename Visit>
STEP void for_own_draws(const Stream& stream, u32 count, Bound bound_of, Visit visit) {
  for (u32 four = 0; 4 * four < count; four++) for_four_draws(stream, four, count, bound_of, visit);
}

// As growth.cu.
KERNEL grow_small(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree, u32 preferential,
                  u32 trees, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Rows parent_rows(memory, n, trees), degree_rows(memory, n, trees);
  u8 *parent = parent_rows.own(), *degree = degree_rows.own();
  parent[0] = parent[1] = 0, degree[0] = degree[1] = n > 1;
  for_own_draws({seed, GROWTH, first_tree + own_tree(), 0}, max(n, 2u) - 2,
                [&](u32 i) { return (preferential ? 2 * i : i) + 2; }, [&](u32 i, u32 number) {
                  u32 child = number / 2 + 1, host = !preferential ? number : number & 1 ? parent[child] : child;
                  parent[i + 2] = host, degree[i + 2] = 1, degree[host]++;
                });
  parent_rows.store(parents), degree_rows.store(degrees);
}

// As splitting.cu.
KERNEL split_small(Index* degrees, SPLIT_PARAMETERS, u32 depths, u32 trees, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Rows rows(memory, n, trees);
  u8* row = rows.own();
  row[0] = 0, row[n] = entries;
  for (u32 depth = 0; depth < depths; depth++) {
    Splits splits = SPLITS_AT(depth);
    for (u32 group = 0; group < 1u << depth; group++)
      splits.split({seed, MULTIPLICITIES, first_tree + own_tree(), 0}, row, group);
  }
  u32 root = is_rooted ? draw_root({seed, ROOT, first_tree + own_tree(), 0}, row, n) : 0;
  for (u32 v = 0; v < n; v++) row[v] = 1 + span * (row[v + 1] - row[v]);
  if (is_rooted) move_to_front(root, row);
  rows.store(degrees);
}

// As assembly.cu.
KERNEL assemble_small(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree, u32 free_tree,
                      u32 trees, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Rows codes(memory, n, trees), rows(memory, n, trees);
  u8 *code = codes.own(), *degree = rows.own(), *parent = degree;
  Stream stream{seed, (u32)(free_tree ? FREE_CODE : SHUFFLE), first_tree + own_tree(), 0};
  u64 inner = 1;
  if (free_tree) {
    for (u32 v = 0; v < n; v++) degree[v] = 1;
    for_own_draws(stream, n - 2, [&](u32) { return n; },
                  [&](u32 i, u32 node) { code[i] = node, degree[node]++, inner |= 1ull << node; });
    rows.store(degrees);
  } else {
    rows.load(degrees);
    // The nodes that still have entries to write, and how many the lowest of them has.
    u64 waiting = 0;
    for (u32 v = 0; v < n; v++) waiting |= (u64)(degree[v] > 1) << v;
    inner |= waiting;
    u32 node = 0, left = 0;
    if (rows.has_tree())
      for_own_draws(stream, n - 2, [](u32 i) { return i + 1; }, [&](u32 i, u32 partner) {
        if (left == 0) node = lowest_of(waiting), waiting &= waiting - 1, left = degree[node] - 1;
        code[i] = code[partner], code[partner] = node, left--;
      });
  }
  code[n - 2] = parent[0] = 0;
  u64 leaves = ~inner, seen = 1;
  for (u32 i = 0, previous = 0; rows.has_tree() && i < n - 1; previous = code[i++]) {
    bool is_new = !(seen >> code[i] & 1);
    parent[is_new ? code[i] : lowest_of(leaves)] = previous;
    leaves &= is_new ? leaves : leaves - 1, seen |= 1ull << code[i];
  }
  rows.store(parents);
}

// The columns of SHAPE_PART: the tree is pruned until at most two leaves are left.
KERNEL survey_small(const Index* parents, u32 n, u64* all_tallies, u64 width, u32 trees, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Rows rows(memory, n, trees);
  rows.load(parents);
  if (!rows.has_tree()) return;
  u64 left = ~0ull >> (64 - n), *tallies = all_tallies + own_tree() * width;
  for (u32 rounds = 0;; rounds++) {
    // The nodes at one of the edges that are left, and those at two or more.
    u64 once = 0, inner = 0;
    for (u64 rest = left & ~1ull; rest; rest &= rest - 1) {
      u64 above = 1ull << rows.own()[lowest_of(rest)], ends = above & left ? above | (rest & -rest) : 0;
      inner |= once & ends, once |= ends;
    }
    if (__popcll(left ^ inner) <= 2) return (void)(tallies[PRUNING_STEPS] = rounds, tallies[SPINE] = __popcll(left));
    left = inner;
  }
}

// As digest.cu.
KERNEL digest_small(const Index* parents, u32 n, u64* digests, u32 trees, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Rows rows(memory, n, trees);
  rows.load(parents);
  u64 total = 0;
  for (u32 v = 0; v < n; v++) total += scrambled((u64)v << 32 | rows.own()[v]);
  if (rows.has_tree()) digests[own_tree()] = total;
}
