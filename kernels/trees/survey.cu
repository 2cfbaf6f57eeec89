// The survey of a batch (survey.cuh), and the check of whether its trees are too deep for one.

#include "trees/survey.cuh"

KERNEL survey(Index* parents, Index* degrees, u32 n, const Index* starts, u32 parts,
              u64* tallies, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Peeled work(memory, memory.hot(), n);
  survey_tree(Tree{own_row(parents, n), own_row(degrees, n), n}, own_row(starts, n), parts, work,
              own_row(tallies, TALLIES));
}

// Gives up after `most` layers.
KERNEL count_layers(Index* parents, Index* degrees, u32 n, u32 most, u32* layers,
                    SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Peeled work(memory, memory.hot(), n);
  peel(Tree{own_row(parents, n), own_row(degrees, n), n}, work, true, most);
  if (threadIdx.x == 0) layers[blockIdx.x] = work.layers;
}
