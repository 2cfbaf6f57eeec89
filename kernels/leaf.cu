// Leaf reshuffling, as the CPU's leaf.py defines it. The threads evaluate one proposal each, and
// commit in rounds (rounds.cuh).

// `from` and `to` are the degrees of the source and the target.
STEP bool metropolis(const double* gain, u32 source, u32 from, u32 to, const Proposal& proposal) {
  return proposal.fair && source != proposal.target && proposal.chance * gain[from - 1] < gain[to];
}

struct LeafMoves {
  static constexpr u32 PURPOSE = LEAF;

  Rounds rounds;
  u32* root_children;  // the sum of their numbers, which names the neighbour of a root leaf
  u64 remainder;

  STEP LeafMoves(const Tree& tree, Memory& memory, Peeled&)
      : rounds(memory.control, tree.n), remainder(draw_remainder(tree.n, tree.n)) {
    root_children = memory.control.take<u32>(1);
    if (threadIdx.x == 0) *root_children = 0;
    __syncthreads();
    FOR_EACH(v, 1, tree.n) if (tree.parent[v] == 0) atomicAdd(root_children, v);
    __syncthreads();
  }

  STEP void commit(const Tree& tree, u32 v, u32 source, u32 target) {
    tree.degree[source]--, tree.degree[target]++;
    if (v != 0) {
      tree.parent[v] = target;
      if (source == 0) *root_children -= v;
      if (target == 0) *root_children += v;
      return;
    }
    // Node 0 stays the root, so the path up from the target turns round. Its other nodes are
    // not leaves, and so no earlier step of this round moves them.
    *root_children = target;
    for (u32 above = 0, node = target; node != 0;) {
      u32 following = tree.parent[node];
      tree.parent[node] = above;
      above = node, node = following;
    }
  }

  // Plays the sweep's proposals from `done` to `end`; returns how many this thread accepted.
  STEP u32 play(const Tree& tree, const double* gain, const Stream& stream, u32 done, u32 end) {
    Proposal proposal{};
    u32 held = end, accepted = 0;
    while (done < end) {
      u32 i = rounds.open(done);
      bool active = i < end;
      if (active) note_attempt();
      if (active && i != held)
        held = i, proposal = draw_proposal(stream, i, tree.n, tree.n, remainder);
      u32 v = proposal.choice, target = proposal.target;
      bool leaf = active && v != target && tree.degree[v] == 1;
      u32 source = !leaf ? 0 : v == 0 ? *root_children : tree.parent[v];
      bool moves =
          leaf && metropolis(gain, source, tree.degree[source], tree.degree[target], proposal);
      if (moves) rounds.claim(v), rounds.claim(source), rounds.claim(target);
      __syncthreads();
      if (active && (rounds.stale(v) || (leaf && (rounds.stale(source) || rounds.stale(target)))))
        rounds.stop_at(rounds.rank);
      else if (moves && v == 0)
        rounds.stop_at(rounds.rank + 1);
      done += rounds.close();
      if (moves && i < done) commit(tree, v, source, target), accepted++;
      __syncthreads();
    }
    return accepted;
  }
};
