// Markov chains that are surveyed at given sweeps without returning to the host.
//
// A launch plays the updates from `begin` to `end`, counted from the chain's first, so it may
// stop inside a sweep. `taken` surveys of the `surveys` in `times` lie before it.

#define CHAIN_PARAMETERS                                                                        \
  Index *parents, Index *degrees, u32 n, u64 seed, u32 first_tree, const double *gain,          \
      u64 begin, u64 end, const u64 *times, u32 surveys, u32 taken, u32 parts, u64 *accepted,   \
      u64 *tallies, u8 *scratch, u64 stride
#define CHAIN_ARGUMENTS                                                                         \
  parents, degrees, n, seed, first_tree, gain, begin, end, times, surveys, taken, parts,        \
      accepted, tallies, scratch, stride

template <typename Moves>
STEP void chain(CHAIN_PARAMETERS) {
  Memory memory(scratch, stride);
  Tree stored{own_row(parents, n), own_row(degrees, n), n};
  Tree tree = check_out(stored, memory);
  Peeled peeled(memory, memory.cold, n);
  Moves moves(tree, memory, peeled);
  Stream stream{seed, Moves::PURPOSE, first_tree + blockIdx.x, begin / n};
  u64 own_accepted = 0;
  for (u32 done = begin % n; begin < end; done = 0) {
    u32 count = min((u64)(n - done), end - begin);
    own_accepted += moves.play(tree, gain, stream, done, done + count);
    begin += count, stream.number++;
    if (done + count == n && taken < surveys && times[taken] == stream.number)
      survey_tree(tree, parts, peeled, own_row(tallies, (u64)surveys * TALLIES) + (u64)TALLIES * taken++);
  }
  atomicAdd(&accepted[blockIdx.x], own_accepted);
  check_in(stored, tree);
}

KERNEL(THREADS) leaf_chain(CHAIN_PARAMETERS) { chain<LeafMoves>(CHAIN_ARGUMENTS); }

KERNEL(BRANCH_THREADS) branch_chain(CHAIN_PARAMETERS) { chain<BranchMoves>(CHAIN_ARGUMENTS); }
