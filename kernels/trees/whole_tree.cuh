// A tree that fits in shared memory, so that branch moves are played on its real nodes.
// branch.cu says what each member is for.

#include "trees/sized_tree.cuh"

struct WholeTree : SizedTree {
  struct Site {
    Index node;

    STEP Site(u32 node = 0, u32 holder = 0) : node(node) {}
    STEP u32 holder() const { return node; }
  };

  STEP WholeTree(const Tree& stored, Memory& memory, Peeled& peeled, bool)
      : SizedTree(stored, stored.n, stored.n, memory, peeled) {
    count_sizes(stored, peeled, [&](u32 v, u32 parent, u32 size) { hang(v, parent, size); });
    __syncthreads();
  }

  template <typename Play>
  STEP void in_stretches(const Stream&, u32 done, u32 end, Play play) {
    if (done == 0) name_edges();
    __syncthreads();
    play(done, end);
    FOR_EACH(v, 0, n) parent[v] = parent_of(v);
    __syncthreads();
  }

  STEP u32 edge_of(const Proposal& proposal, u32) const { return real_edge_of(proposal); }
  STEP Site target_of(const Proposal& proposal, u32) const { return {proposal.target}; }
  STEP Ends ends_of(u32, u32 child) const { return {(Index)child, (Index)parent_of(child)}; }
  STEP void move_upper_end(u32, u32) {}
  STEP void swap_ends(u32) {}
};
