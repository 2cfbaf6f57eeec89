// The tree that windows of branch moves are played on. It has the size of each subtree and a name
// for each edge, and its root can be moved. Its nodes are the real ones (whole_tree.cuh), or whole
// pieces of the real tree (outer_window.cuh). Sizes always count real nodes.
//
// Only parents and sizes are walked, so only they are in shared memory. The root is its own parent,
// and is given the size 0, since n itself may not fit in an index.

#include "streams.cuh"
#include "trees/survey.cuh"

// The number of a node or an edge of this tree.
#if SHARED_TIER
typedef Index Number;
#else
typedef u16 Number;
#endif

// The real nodes at an edge. The upper one is on the side of the root.
struct alignas(Word) Ends {
  Index lower, upper;
};

// Calls hang(node, parent, size) for each node of a stored tree.
template <typename Hang>
STEP void count_sizes(const Tree& tree, Peeled& peeled, Hang hang) {
  peel(tree, peeled, true);
  FOR_EACH(i, 0, tree.n - 1) {
    u32 v = peeled.order[i], inner = peeled.inward(v);
    if (v != 0 && tree.parent[v] == inner)
      hang(v, inner, peeled.size[v]);
    else
      hang(inner, v, tree.n - peeled.size[v]);
  }
  if (threadIdx.x == 0) hang(0, 0, 0);
}

// The members of `Tree` are those of the real tree.
struct SizedTree : Tree {
  // A size of 16 bits shares its word with the parent, so that one atomic sum both changes it and
  // finds the way up. Shared memory has no quick sum of 64 bits, so wider sizes have a word alone.
  static constexpr int SIZE_SHIFT = WIDE ? 0 : 16;

  u32 nodes, root;
  u32* words;
  Number *wide_parents, *child_of, *edge_above;
  // For moving the root. The path has the nodes from the new root up to the old, in any order.
  // Before it is turned, each node's size and parent are saved, and its edge takes its place there.
  Index* path;
  Word* saved;
  u32* path_length;
  Word* centroid;  // the lowest node of the path, as a key that is 0 while there is none

  // The arrays in global memory have `room` for so many nodes.
  STEP SizedTree(const Tree& stored, u32 nodes, u32 room, Memory& memory, Peeled& peeled)
      : Tree(stored), nodes(nodes), root(0), words(memory.control.take<u32>(nodes)),
        wide_parents(memory.control.take<Number>(WIDE ? nodes : 0)), child_of(memory.cold.take<Number>(room)),
        edge_above(memory.cold.take<Number>(room)), path(peeled.order), saved(peeled.word),
        path_length(memory.control.take<u32>(1)), centroid(memory.control.take<Word>(1)) {
    if (threadIdx.x == 0) *path_length = *centroid = 0;
  }

  STEP u32 parent_by(u32 v, u32 word) const { return WIDE ? wide_parents[v] : word & 0xFFFF; }
  STEP u32 parent_of(u32 v) const { return parent_by(v, words[v]); }
  STEP u32 size_of(u32 v) const { return words[v] >> SIZE_SHIFT; }

  // Both return the node's parent, while other threads may be changing its size.
  STEP u32 climb(u32 v) const { return parent_by(v, WIDE ? 0 : ((volatile u32*)words)[v]); }
  STEP u32 add_and_climb(u32 v, u32 change) { return parent_by(v, atomicAdd(&words[v], change << SIZE_SHIFT)); }

  STEP void hang(u32 v, u32 parent, u32 size) {
    if (WIDE)
      words[v] = size, wide_parents[v] = parent;
    else
      words[v] = size << SIZE_SHIFT | parent;
  }

  // Each edge takes its child's number.
  STEP void name_edges() { FOR_EACH(v, 0, nodes) child_of[v] = edge_above[v] = v; }

  STEP bool lies_below(u32 v, u32 ancestor) const {
    while (v != ancestor && v != root) v = parent_of(v);
    return v == ancestor;
  }

  // Of the path's nodes, the one with the least below it becomes the root.
  STEP void add_to_path(u32 v) { path[atomicAdd(path_length, 1u)] = v; }

  // The nodes with more than half the tree below them lead to the centroid.
  STEP void add_heavy_nodes() {
    // An array is padded to 16 bytes, which one load fetches. What lies in the padding is skipped.
    constexpr u32 WIDTH = 4;
    struct alignas(16) Group { u32 of[WIDTH]; };
    FOR_EACH(group, 0, (nodes + WIDTH - 1) / WIDTH) {
      u32 largest = 0;
      Group loaded = ((Group*)words)[group];
      for (u32 word : loaded.of) largest = max(largest, word);
      if (largest >> SIZE_SHIFT > n / 2)
#pragma unroll 1
        for (u32 v = group * WIDTH; v < min(nodes, (group + 1) * WIDTH); v++)
          if (size_of(v) > n / 2) add_to_path(v);
    }
  }

  // One thread calls this.
  STEP void add_path_from(u32 v) {
    for (; v != root; v = parent_of(v)) add_to_path(v);
  }

  // All threads call this once the path is made. It calls turned(edge) for each of the path's edges.
  template <typename Turned>
  STEP void turn_path(Turned turned) {
    __syncthreads();
    u32 length = *path_length;
    if (length == 0) return;
    FOR_EACH(k, 0, length) {
      u32 v = path[k];
      atomicMax(centroid, (Word)(n - size_of(v)) << HALF_WIDTH | v);
      saved[k] = (Word)size_of(v) << HALF_WIDTH | parent_of(v), path[k] = edge_above[v];
    }
    __syncthreads();
    root = (Index)*centroid;
    FOR_EACH(k, 0, length) {
      u32 edge = path[k], above = (Index)saved[k];
      hang(above, child_of[edge], n - (saved[k] >> HALF_WIDTH));
      edge_above[above] = edge, child_of[edge] = above;
      turned(edge);
    }
    __syncthreads();
    if (threadIdx.x == 0) hang(root, root, 0), *path_length = *centroid = 0;
    __syncthreads();
  }
};

// The edge that a proposal names. A real edge has its name from the start of the sweep.
STEP u32 real_edge_of(const Proposal& proposal) { return (proposal.choice >> 1) + 1; }

STEP Proposal draw_branch_proposal(Stream stream, u32 index, u32 n) {
  // The compiler would otherwise hold the keys of all of Philox's rounds in registers, and spill.
  asm volatile("" : "+l"(stream.seed));
  return draw_proposal(stream, index, 2 * (n - 1), n);
}
