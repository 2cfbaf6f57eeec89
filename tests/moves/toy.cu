// The CUDA kernel of the toy move.

#include "trees/leaf.cu"

CHAIN_KERNEL(toy_chain, LeafMoves)
