// A tree with the size of each subtree and a name for each edge, whose root can be moved.
//
// Only parents and sizes are walked, so only they are hot. The root is its own parent, and is
// given the size 0, since n itself may not fit in an index.

#include "trees/survey.cuh"

struct SizedTree : Tree {
  Index *size, *child_of, *edge_above;
  u32 root;
  // For moving the root: the path to the old one, and each of its nodes' edge and size.
  Index* path;
  Word* saved;
  u32* path_length;

  STEP SizedTree(const Tree& stored, Memory& memory, Peeled& peeled, bool fresh)
      : Tree{memory.check_out(stored.parent, stored.n), stored.degree, stored.n},
        root(0), path(peeled.order), saved(peeled.word), path_length(peeled.tail) {
    size = memory.hot().take<Index>(n);
    child_of = memory.cold.take<Index>(n), edge_above = memory.cold.take<Index>(n);
    __syncthreads();
    if (fresh || SHARED_TIER) count_sizes(peeled);
  }

  STEP void count_sizes(Peeled& peeled) {
    peel(*this, peeled, true);
    FOR_EACH(i, 0, n - 1) {
      u32 v = peeled.order[i], inner = peeled.inward(v);
      if (v != 0 && parent[v] == inner)
        size[v] = peeled.size[v];
      else
        size[inner] = n - peeled.size[v];
    }
    if (threadIdx.x == 0) size[0] = 0;
    __syncthreads();
  }

  STEP void name_edges() {
    FOR_EACH(v, 0, n) child_of[v] = edge_above[v] = v;
    __syncthreads();
  }

  // CUDA has no atomic sum of 16 bits, so this adds to the word around them. No size passes its
  // bounds, so nothing is carried into the other half.
  STEP void add_to_size(u32 v, u32 change) {
    if (WIDE)
      atomicAdd((u32*)size + v, change);
    else
      atomicAdd((u32*)size + v / 2, change << 16 * (v & 1));
  }

  // For use while other threads add to sizes: an access beside an atomic one must have its width.
  STEP u32 read_size(u32 v) const {
    const volatile u32* words = (u32*)size;
    return WIDE ? words[v] : (Index)(words[v / 2] >> 16 * (v & 1));
  }

  STEP bool lies_below(u32 v, u32 ancestor) const {
    while (v != ancestor && v != root) v = parent[v];
    return v == ancestor;
  }

  // Turns the path from the node to the root round. All threads call this; thread 0's node counts.
  STEP void move_root_to(u32 node) {
    if (threadIdx.x == 0) {
      u32 length = 0;
      for (; node != root; node = parent[node]) path[length++] = node;
      path[length] = root, *path_length = length;
    }
    __syncthreads();
    u32 length = *path_length;
    root = path[0];
    FOR_EACH(k, 0, length) saved[k] = (Word)edge_above[path[k]] << HALF_WIDTH | size[path[k]];
    __syncthreads();
    FOR_EACH(k, 0, length) {
      u32 child = path[k + 1], edge = saved[k] >> HALF_WIDTH;
      parent[child] = path[k], size[child] = n - (Index)saved[k];
      edge_above[child] = edge, child_of[edge] = child;
    }
    if (threadIdx.x == 0) parent[root] = root, size[root] = 0;
    __syncthreads();
  }

  // The lowest node with more than half the tree below it, or else the root. `best` is shared,
  // starts as 0, and is left so. Only thread 0 gets the answer.
  STEP u32 find_centroid(Word* best) const {
    FOR_EACH(v, 0, n) if (size[v] > n / 2) {
      Word outside = n - size[v];  // at least 1, so that no node's key is 0
      atomicMax(best, outside << HALF_WIDTH | v);
    }
    __syncthreads();
    if (threadIdx.x != 0 || *best == 0) return root;
    u32 centroid = (Index)*best;
    *best = 0;
    return centroid;
  }
};
