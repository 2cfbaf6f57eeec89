// All scalar observables of a tree, from one breadth-first pass inward from its leaves.
//
// A node's word holds its degree in the low half and the sum of its neighbours in the high half,
// so the word of a leaf names its neighbour. The order within a layer varies from launch to
// launch; nothing that is reported depends on it.

#include "common.cuh"

struct Peeled {
  Word* word;
  Index* order;
  u32 *size, *layer_end;
  u32* found;  // the nodes of the next layer so far. Three are used in turn, so that each is cleared in time.
  u32 layers, pruning_steps, spine;

  STEP Peeled(Memory& memory, Arena& place, u32 n) : layers(0), pruning_steps(0), spine(0) {
    found = memory.control.take<u32>(3);
    word = place.take<Word>(n);
    order = memory.cold.take<Index>(n);
    size = memory.cold.take<u32>(n);
    layer_end = memory.cold.take<u32>(n / 2 + 2);
  }

  STEP u32 inward(u32 v) const { return word[v] >> HALF_WIDTH; }
  STEP u32 layer_begin(u32 layer) const { return layer == 0 ? 0 : layer_end[layer - 1]; }
};

// With `weigh`, goes on past the spine to the centre, and counts the nodes on the outer side of
// each inward edge. The last layer is then one node: two central nodes get a layer each.
STEP void peel(const Tree& tree, Peeled& work, bool weigh, u32 most_layers = ~0u) {
  u32 n = tree.n;
  FOR_EACH(v, 0, n) {
    work.word[v] = (Word)tree.parent[v] << HALF_WIDTH | tree.degree[v];
    if (weigh) work.size[v] = 1;
  }
  if (threadIdx.x < 3) work.found[threadIdx.x] = 0;
  __syncthreads();
  FOR_EACH(v, 0, n) {
    atomicAdd(&work.word[tree.parent[v]], (Word)v << HALF_WIDTH);
    if (tree.degree[v] <= 1) work.order[atomicAdd(work.found, 1u)] = v;
  }
  work.layers = work.spine = 0;
  for (u32 head = 0, tail = 0, turn = 0;;) {
    __syncthreads();
    tail += work.found[turn];
    u32 end = tail == n && tail - head == 2 ? tail - 1 : tail;
    if (work.spine == 0 && end - head <= 2) work.pruning_steps = work.layers, work.spine = n - head;
    if (threadIdx.x == 0) work.layer_end[work.layers] = end, work.found[turn == 0 ? 2 : turn - 1] = 0;
    work.layers++, turn = turn == 2 ? 0 : turn + 1;
    if (end == n || (work.spine && !weigh) || work.layers == most_layers) break;
    FOR_EACH(i, head, end) {
      u32 v = work.order[i], neighbour = work.inward(v);
      Word before = atomicAdd(&work.word[neighbour], (Word)0 - ((Word)v << HALF_WIDTH | 1));
      if ((Index)before == 2) work.order[tail + atomicAdd(&work.found[turn], 1u)] = neighbour;
      if (weigh) atomicAdd(&work.size[neighbour], work.size[v]);
    }
    head = end;
  }
  __syncthreads();
}

STEP void tally_sizes(const Peeled& work, u32 n, u64* tallies) {
  u64 low = 0, high = 0, branches = 0;
  FOR_EACH(v, 0, n) {
    u32 outer = work.size[v];
    u64 pairs = (u64)outer * (n - outer);
    low += pairs & ((1u << SUM_SPLIT) - 1), high += pairs >> SUM_SPLIT;
    branches += min(outer, n - outer);
  }
  atomicAdd(&tallies[WIENER_LOW], low), atomicAdd(&tallies[BRANCH_SUM], branches);
  if (high) atomicAdd(&tallies[WIENER_HIGH], high);
}

STEP void tally_degrees(const Tree& tree, u32* beside_leaf, u64* tallies) {
  FOR_EACH(v, 0, tree.n) beside_leaf[v] = 0;
  __syncthreads();
  u64 leaves = 0, largest = 0, squares = 0, neighbours = 0;
  FOR_EACH(v, 0, tree.n) {
    u64 q = tree.degree[v];
    leaves += q == 1, largest = max(largest, q), squares += q * q;
    if (v == 0) continue;
    if (q == 1) neighbours += !atomicExch(&beside_leaf[tree.parent[v]], 1u);
    if (tree.parent[v] == 0 && tree.degree[0] == 1) neighbours += !atomicExch(&beside_leaf[v], 1u);
  }
  atomicAdd(&tallies[LEAVES], leaves), atomicMax(&tallies[MAX_DEGREE], largest);
  atomicAdd(&tallies[DEGREE_SQUARES], squares), atomicAdd(&tallies[LEAF_NEIGHBOURS], neighbours);
}

// A starting edge is present if either of its ends is the other's parent.
STEP void tally_overlap(const Tree& tree, const Index* start, u64* tallies) {
  u64 present = 0;
  FOR_EACH(v, 1, tree.n) present += tree.parent[v] == start[v] || tree.parent[start[v]] == v;
  atomicAdd(&tallies[STARTING_EDGES], present);
}

// The tallies start zeroed.
STEP void survey_tree(const Tree& tree, const Index* start, u32 parts, Peeled& work, u64* tallies) {
  if (parts & (SHAPE_PART | SIZE_PART)) peel(tree, work, parts & SIZE_PART);
  if ((parts & SHAPE_PART) && threadIdx.x == 0)
    tallies[PRUNING_STEPS] = work.pruning_steps, tallies[SPINE] = work.spine;
  if (parts & SIZE_PART) tally_sizes(work, tree.n, tallies);
  if (parts & DEGREE_PART) tally_degrees(tree, work.size, tallies);
  if (parts & OVERLAP_PART) tally_overlap(tree, start, tallies);
  __syncthreads();
}
