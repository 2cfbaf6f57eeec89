// Runs steps in parallel with the outcome of their serial order.
//
// Each thread holds one of the next blockDim.x steps. In a round, all claim the places they would
// write; the steps before the first one that read a place claimed by an earlier step commit.
// Claims carry their round in the upper bits, so they are never cleared: a launch has to stay
// under 2^24 rounds. Places share slots, which can only end a round early.

struct Rounds {
  u32 *claims, *obstacle;
  u32 slots, round, rank;

  STEP Rounds(Arena& control, u32 n) : slots(min(n, (u32)CLAIM_SLOTS)), round(0), rank(0) {
    claims = control.take<u32>(slots);
    obstacle = control.take<u32>(1);
    FOR_EACH(slot, 0, slots) claims[slot] = 0;
    if (threadIdx.x == 0) *obstacle = 0;
    __syncthreads();
  }

  // Later rounds and earlier steps have the larger keys.
  STEP u32 key(u32 position) const { return round << 8 | (255 - position); }

  // Returns this thread's step. It keeps that step until it commits. blockDim.x is 2^k <= 128.
  STEP u32 open(u32 done) {
    round++;
    rank = (threadIdx.x - done) & (blockDim.x - 1);
    return done + rank;
  }

  STEP void claim(u32 place) { atomicMax(&claims[place % CLAIM_SLOTS], key(rank)); }
  STEP bool stale(u32 place) const { return claims[place % CLAIM_SLOTS] > key(rank); }
  STEP void stop_at(u32 position) { atomicMax(obstacle, key(position)); }

  // Waits for all threads; returns how many steps commit.
  STEP u32 close() const {
    __syncthreads();
    u32 first = *obstacle;
    return first >> 8 == round ? 255 - (first & 255) : blockDim.x;
  }
};
