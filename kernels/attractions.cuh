// The binary tree of partial sums of the CPU's growth.py, shared by a block of 32 threads.
//
// They descend five levels at a time by trying all 32 ways, and fetch a level each to rebuild.

#include "streams.cuh"

constexpr u32 LEVELS_AT_ONCE = 5;
static_assert(THREADS == 1 << LEVELS_AT_ONCE, "each way down needs a thread");

struct Descent {
  double left;
  u32 slot;
};

struct Attractions {
  double *sums, *siblings;
  Descent* found;  // two, used in turn
  u32 levels, turn;

  STEP Attractions(Memory& memory, double* sums, u32 levels)
      : sums(sums), siblings(memory.control.take<double>(32)), found(memory.control.take<Descent>(2)),
        levels(levels), turn(0) {}

  // Follows the way that this thread's number spells out. Exactly one thread's way is the right one.
  STEP Descent descend(Descent from, u32 count) {
    bool right = threadIdx.x >> count == 0;
#pragma unroll
    for (u32 k = 0; k < LEVELS_AT_ONCE; k++) {
      if (k >= count) break;
      double lower = sums[2 * from.slot], upper = sums[2 * from.slot + 1];
      bool passes = threadIdx.x >> k & 1;
      right &= passes == (from.left >= lower && upper > 0);
      from = {passes ? from.left - lower : from.left, 2 * from.slot + passes};
    }
    if (right) found[turn] = from;
    __syncthreads();
    turn ^= 1;
    return found[turn ^ 1];
  }

  STEP u32 pick_host(double chance) {
    Descent at{chance * sums[1], 1};
    for (u32 level = 0; level < levels; level += LEVELS_AT_ONCE)
      at = descend(at, min(LEVELS_AT_ONCE, levels - level));
    return at.slot - (1u << levels);
  }

  // Sums are rebuilt, not adjusted, so that rounding errors cannot pile up. Thread k has level k.
  STEP void set(u32 node, double value) {
    u32 level = threadIdx.x, slot = ((1u << levels) + node) >> level;
    if (level < levels) siblings[level] = sums[slot ^ 1];
    __syncthreads();
    if (level <= levels) {
      for (u32 below = 0; below < level; below++) value += siblings[below];
      sums[slot] = value;
    }
    __syncthreads();
  }
};
