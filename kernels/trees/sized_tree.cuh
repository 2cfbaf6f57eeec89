// A tree with the size of each subtree and a name for each edge, whose root can be moved.
//
// Only parents and sizes are walked, so only they are hot. They share a word, so that one atomic sum
// both changes a size and finds the way up. The root is its own parent, and is given the size 0,
// since n itself may not fit in an index. The stored parents are up to date only after `store`.

#include "trees/survey.cuh"

struct SizedTree : Tree {
  Word* words;
  Index *child_of, *edge_above;
  u32 root;
  // For moving the root. The path has the nodes from the new root up to the old, in any order.
  // Before it is turned, each node's word is saved, and its edge takes its place in the path.
  Index* path;
  Word* saved;
  u32* path_length;
  Word* centroid;  // the lowest node of the path, as a key that is 0 while there is none

  STEP SizedTree(const Tree& stored, Memory& memory, Peeled& peeled, bool fresh)
      : Tree(stored), words(memory.hot().take<Word>(n)), child_of(memory.cold.take<Index>(n)),
        edge_above(memory.cold.take<Index>(n)), root(0), path(peeled.order), saved(peeled.word),
        path_length(memory.control.take<u32>(1)), centroid(memory.control.take<Word>(1)) {
    if (threadIdx.x == 0) *path_length = *centroid = 0;
    if (fresh || SHARED_TIER) count_sizes(peeled);
    __syncthreads();
  }

  STEP u32 parent_of(u32 v) const { return (Index)words[v]; }
  STEP u32 size_of(u32 v) const { return words[v] >> HALF_WIDTH; }
  STEP void hang(u32 v, u32 parent, u32 size) { words[v] = (Word)size << HALF_WIDTH | parent; }

  STEP void count_sizes(Peeled& peeled) {
    peel(*this, peeled, true);
    FOR_EACH(i, 0, n - 1) {
      u32 v = peeled.order[i], inner = peeled.inward(v);
      if (v != 0 && parent[v] == inner)
        hang(v, inner, peeled.size[v]);
      else
        hang(inner, v, n - peeled.size[v]);
    }
    if (threadIdx.x == 0) hang(0, 0, 0);
  }

  STEP void store() {
    FOR_EACH(v, 0, n) parent[v] = parent_of(v);
    __syncthreads();
  }

  STEP void name_edges() {
    FOR_EACH(v, 0, n) child_of[v] = edge_above[v] = v;
    __syncthreads();
  }

  // Walks up to a node that is its own parent, and adds `change` to the sizes on the way. That
  // spoils the size of the last node too. A `companion` walks up beside it, and changes nothing.
  STEP void climb(u32& node, u32 change, u32* companion = nullptr) {
    // Steps past the top do no harm, so a few are taken between tests.
    for (bool is_moving = true; is_moving;)
#pragma unroll
      for (u32 step = 0; step < (THREADS < 128 ? 2 : 4); step++) {
        u32 beside = companion ? (Index)((volatile Word*)words)[*companion] : 0;
        u32 above = (Index)atomicAdd(&words[node], (Word)change << HALF_WIDTH);
        is_moving = above != node || (companion && beside != *companion), node = above;
        if (companion) *companion = beside;
      }
  }

  STEP bool lies_below(u32 v, u32 ancestor) const {
    while (v != ancestor && v != root) v = parent_of(v);
    return v == ancestor;
  }

  // Makes v part of the path. Of its nodes, the one with the least below it becomes the root.
  STEP void add_to_path(u32 v) {
    path[atomicAdd(path_length, 1u)] = v;
    atomicMax(centroid, (Word)(n - size_of(v)) << HALF_WIDTH | v);
  }

  // All threads call this, once they have made the path.
  STEP void turn_path() {
    __syncthreads();
    u32 length = *path_length;
    if (length > 0) root = (Index)*centroid;
    FOR_EACH(k, 0, length) saved[k] = words[path[k]], path[k] = edge_above[path[k]];
    __syncthreads();
    FOR_EACH(k, 0, length) {
      u32 edge = path[k], above = (Index)saved[k];
      hang(above, child_of[edge], n - (saved[k] >> HALF_WIDTH));
      edge_above[above] = edge, child_of[edge] = above;
    }
    if (threadIdx.x == 0) hang(root, root, 0), *path_length = *centroid = 0;
    __syncthreads();
  }

  // The nodes with more than half the tree below them lead to the centroid.
  STEP void add_heavy_nodes() {
    FOR_EACH(v, 0, n) if (size_of(v) > n / 2) add_to_path(v);
  }

  STEP void make_root(u32 node) {
    for (; threadIdx.x == 0 && node != root; node = parent_of(node)) add_to_path(node);
    turn_path();
  }
};
