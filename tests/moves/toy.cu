// The CUDA kernel of the toy move.

#include "leaf.cu"

CHAIN_KERNEL(toy_chain, LeafMoves)
