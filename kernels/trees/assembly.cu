// A uniformly drawn tree with given degrees, or a uniformly drawn free tree; n >= 3.
// The code and its line-breaking decoding are those of the CPU's assembly.py.

#include "prefix_sums.cuh"
#include "rounds.cuh"
#include "streams.cuh"

STEP void write_code(const Tree& tree, Index* code, u32* totals) {
  Stretch nodes(tree.n);
  u32 copies = 0;
  for (u32 v = nodes.begin; v < nodes.end; v++) copies += tree.degree[v] - 1;
  u32 position = total_before(totals, copies);
  for (u32 v = nodes.begin; v < nodes.end; v++)
    for (u32 left = tree.degree[v]; left > 1; left--) code[position++] = v;
  __syncthreads();
}

// Fisher and Yates's shuffle. No earlier swap reaches entry i, so only its partner can be stale.
STEP void shuffle(Index* code, u32 length, const Stream& stream, Rounds& rounds) {
  for (u32 first = 0; first < length; first += THREADS) {
    u32 me = threadIdx.x, i = first + me, partner = draw_below(stream, i, i + 1);
    for (u32 done = 0, count = min(THREADS, length - first); done < count;) {
      bool waiting = rounds.open(done) && me < count;
      if (waiting) rounds.claim(i % CLAIM_SLOTS), rounds.claim(partner % CLAIM_SLOTS);
      __syncthreads();
      if (waiting && rounds.is_stale(partner % CLAIM_SLOTS)) rounds.stop_before_own();
      u32 before = done;
      done = rounds.close(done);
      require_progress(done > before);
      if (waiting && me < done) {
        Index entry = code[i];
        code[i] = code[partner], code[partner] = entry;
      }
      __syncthreads();
    }
  }
}

STEP void draw_free_code(const Tree& tree, Index* code, u32* copies, const Stream& stream) {
  FOR_EACH(v, 0, tree.n) copies[v] = 0;
  __syncthreads();
  FOR_EACH(i, 0, tree.n - 2) {
    code[i] = draw_below(stream, i, tree.n);
    atomicAdd(&copies[code[i]], 1u);
  }
  __syncthreads();
  FOR_EACH(v, 0, tree.n) tree.degree[v] = copies[v] + 1;
}

// first_seen counts positions from 1, since node 0 stands before the code.
STEP void decode(const Tree& tree, Index* code, u32* first_seen, Index* leaves, u32* totals) {
  u32 n = tree.n;
  FOR_EACH(v, 0, n) first_seen[v] = v == 0 ? 0 : n;
  if (threadIdx.x == 0) code[n - 2] = 0, tree.parent[0] = 0;
  __syncthreads();
  FOR_EACH(i, 0, n - 1) atomicMin(&first_seen[code[i]], i + 1);
  __syncthreads();

  Stretch nodes(n), entries(n - 1);
  u32 unseen = 0, repeated = 0;
  for (u32 v = nodes.begin; v < nodes.end; v++) unseen += first_seen[v] == n;
  u32 position = total_before(totals, unseen);
  for (u32 v = nodes.begin; v < nodes.end; v++)
    if (first_seen[v] == n) leaves[position++] = v;
  for (u32 i = entries.begin; i < entries.end; i++) repeated += first_seen[code[i]] <= i;
  u32 used = total_before(totals, repeated);
  for (u32 i = entries.begin; i < entries.end; i++)
    tree.parent[first_seen[code[i]] <= i ? leaves[used++] : code[i]] = i == 0 ? 0 : code[i - 1];
}

KERNEL assemble(Index* parents, Index* degrees, u32 n, u64 seed, u32 first_tree,
                u32 free_tree, u8* scratch, u64 stride) {
  Memory memory(scratch, stride);
  Tree tree{own_row(parents, n), own_row(degrees, n), n};
  Rounds rounds(memory.control, memory.control, min(n, CLAIM_SLOTS));
  u32* totals = memory.control.take<u32>(THREADS);
  Index* code = memory.hot().take<Index>(n);
  u32* per_node = memory.hot().take<u32>(n);
  Index* leaves = memory.cold.take<Index>(n);
  if (free_tree) {
    draw_free_code(tree, code, per_node, Stream{seed, FREE_CODE, first_tree + blockIdx.x, 0});
  } else {
    write_code(tree, code, totals);
    shuffle(code, n - 2, Stream{seed, SHUFFLE, first_tree + blockIdx.x, 0}, rounds);
  }
  decode(tree, code, per_node, leaves, totals);
}
