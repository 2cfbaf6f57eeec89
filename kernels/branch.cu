// Branch reshuffling, as the CPU's branch.py defines it. blockDim.x <= 64.
//
// Each thread takes one proposal of a window, and cuts its edge. All walk toward the root
// together, as far as the nearest cut, which gives each the cuts above its edge and above its
// target as bit masks. They then decide in turn, and after each move all correct their own masks
// and size in registers. Last, they walk again together to restore the subtree sizes.

enum Outcome : u32 { REJECTED, MOVED, ROOT_SIDE };

struct __align__(16) Verdict {
  u64 source_cuts, target_cuts;
  u32 outcome, cut, target, size;
};

struct BranchMoves {
  static constexpr u32 PURPOSE = BRANCH, CUT_FLAG = 1u << 31;

  Verdict* verdicts;
  u8 *cut_above, *cut_at;  // cuts count from 1, and 0 is none
  u32* size;
  Index *child_of, *edge_above;  // in cold memory, which lasts between the launches of a sweep
  u64 remainder;

  STEP BranchMoves(const Tree& tree, Memory& memory, Peeled& peeled)
      : remainder(draw_remainder(2 * (tree.n - 1), tree.n)) {
    u32 n = tree.n;
    verdicts = memory.control.take<Verdict>(BRANCH_THREADS);
    cut_above = memory.control.take<u8>(BRANCH_THREADS + 1);
    size = memory.hot().take<u32>(n), cut_at = memory.hot().take<u8>(n);
    child_of = memory.cold.take<Index>(n), edge_above = memory.cold.take<Index>(n);
    peel(tree, peeled, true);
    FOR_EACH(v, 0, n) cut_at[v] = 0;
    FOR_EACH(i, 0, n - 1) {
      u32 v = peeled.order[i], inner = peeled.inward(v);
      if (v != 0 && tree.parent[v] == inner)
        size[v] = peeled.size[v];
      else
        size[inner] = n - peeled.size[v];
    }
    if (threadIdx.x == 0) size[0] = n;
    __syncthreads();
  }

  // Walks up to the nearest cut or the root, adding `change` to the sizes on the way.
  STEP u32 climb(const Tree& tree, u32 node, u32 change) {
    for (;; node = tree.parent[node]) {
      if (change) atomicAdd(&size[node], change);
      u32 cut = cut_at[node];
      if (cut || node == 0) return cut;
    }
  }

  STEP static u64 bit(u32 cut) { return 1ull << (cut - 1); }

  STEP u64 cuts_from(u32 cut) const {
    u64 cuts = 0;
    for (; cut; cut = cut_above[cut]) cuts |= bit(cut);
    return cuts;
  }

  // Moves the lower end of an edge to the target, reversing the path between the two.
  STEP void turn(const Tree& tree, u32 edge, u32 target) {
    u32 last = child_of[edge], whole = size[last], lost = 0;
    for (u32 node = target, above = tree.parent[last];;) {
      u32 following = tree.parent[node], following_edge = edge_above[node], old_size = size[node];
      tree.parent[node] = above, edge_above[node] = edge, child_of[edge] = node;
      size[node] = whole - lost;
      if (node == last) return;
      above = node, node = following, edge = following_edge, lost = old_size;
    }
  }

  // Returns how many proposals were decided: moving the root's side spoils the masks, so it
  // ends the window.
  STEP u32 play_window(const Tree& tree, const double* gain, const Proposal& proposal, u32 count,
                       u32& accepted) {
    u32 me = threadIdx.x, edge = (proposal.choice >> 1) + 1;
    u32 child = 0, source = 0, own_size = 0, cut = 0, target_cut = 0;
    bool active = me < count, owner = false;
    if (active) {
      note_attempt();
      // Of the threads that drew one edge, whichever comes first looks after it.
      child = child_of[edge], source = tree.parent[child];
      own_size = atomicOr(&size[child], CUT_FLAG);
      owner = !(own_size & CUT_FLAG), own_size &= ~CUT_FLAG;
      if (owner) cut_at[child] = me + 1;
    }
    __syncthreads();
    if (active) cut = cut_at[child], target_cut = climb(tree, proposal.target, 0);
    if (owner) cut_above[cut] = climb(tree, source, 0u - own_size);
    __syncthreads();
    u64 own = active ? bit(cut) : 0, edge_cuts = cuts_from(cut), target_cuts = cuts_from(target_cut);

    u32 turn_of = 0;
    for (; turn_of < count; turn_of++) {
      if (me == turn_of) {
        // The target must be on the larger side, whose end of the edge is the one that moves.
        bool root_side = 2 * own_size + (proposal.choice & 1) > tree.n;
        u32 outcome = REJECTED, left = root_side ? child : source;
        if (root_side == bool(target_cuts & own)) {
          u32 from = tree.degree[left], to = tree.degree[proposal.target];
          if (metropolis(gain, left, from, to, proposal)) {
            outcome = root_side ? ROOT_SIDE : MOVED;
            tree.degree[left] = from - 1, tree.degree[proposal.target] = to + 1;
          }
        }
        accepted += outcome != REJECTED;
        verdicts[me] = {edge_cuts ^ own, target_cuts, outcome, cut, proposal.target, own_size};
      }
      __syncthreads();
      Verdict move = verdicts[turn_of];
      if (move.outcome == ROOT_SIDE) break;
      if (move.outcome == REJECTED) continue;
      u64 change = move.source_cuts ^ move.target_cuts;
      if (edge_cuts & bit(move.cut)) edge_cuts ^= change;
      if (target_cuts & bit(move.cut)) target_cuts ^= change;
      if (change & own) own_size += move.target_cuts & own ? move.size : 0u - move.size;
      if (move.cut == cut) source = move.target;
    }

    if (owner) {
      tree.parent[child] = source;
      atomicAdd(&size[child], 0u - CUT_FLAG);
      climb(tree, source, own_size);
    }
    __syncthreads();
    if (owner) cut_at[child] = 0;
    if (active && me == turn_of) turn(tree, edge, proposal.target);
    __syncthreads();
    return min(turn_of + 1, count);
  }

  // Plays the sweep's proposals from `done` to `end`; returns how many this thread accepted.
  STEP u32 play(const Tree& tree, const double* gain, const Stream& stream, u32 done, u32 end) {
    if (done == 0) {
      FOR_EACH(v, 0, tree.n) child_of[v] = edge_above[v] = v;
      __syncthreads();
    }
    u32 accepted = 0;
    while (done < end) {
      Proposal proposal =
          draw_proposal(stream, done + threadIdx.x, 2 * (tree.n - 1), tree.n, remainder);
      done += play_window(tree, gain, proposal, min(blockDim.x, end - done), accepted);
    }
    return accepted;
  }
};
