// Runs steps in parallel with the outcome of their serial order.
//
// The threads take a batch of consecutive steps, one each. In a round, those that wait claim the
// places they would write; the steps before the first one that read a place claimed by an earlier
// step commit. Claims carry their round in the upper bits, so they are never cleared: a launch has
// to stay under 2^23 rounds. Places share slots, which can only end a round early.

#include "common.cuh"

struct Rounds {
  static constexpr u32 POSITIONS = 512;
  static_assert(THREADS <= POSITIONS, "each thread needs a key of its own");
  // Steps further than this from the first waiting one would hardly ever commit, and sit out.
  static constexpr u32 REACH = 112;

  u32 *claims, *obstacle;
  u32 key;  // later rounds and earlier steps have the larger keys

  STEP Rounds(Arena& control, Arena& place, u32 slots) : key(POSITIONS - 1 - threadIdx.x) {
    obstacle = control.take<u32>(1), claims = place.take<u32>(slots);
    FOR_EACH(slot, 0, slots) claims[slot] = 0;
    if (threadIdx.x == 0) *obstacle = 0;
    __syncthreads();
  }

  // Starts a round after `done` steps of the batch; returns whether this thread's takes part.
  STEP bool open(u32 done) {
    key += POSITIONS;
    return threadIdx.x - done < REACH;
  }

  STEP void claim(u32 slot) { atomicMax(&claims[slot], key); }
  // A claim above this thread's key is that of an earlier step.
  STEP u32 claim_on(u32 slot) const { return claims[slot]; }

  template <typename... Slots>
  STEP bool is_stale(Slots... slots) const { return ((claim_on(slots) > key) | ...); }

  STEP void stop_before_own() { atomicMax(obstacle, key); }

  // Waits for all threads; returns how many of the batch's steps are done once this round commits.
  // That may be more than the batch has.
  STEP u32 close(u32 done) const {
    __syncthreads();
    u32 key_of_first_step = key + threadIdx.x;
    // An obstacle of an earlier round comes out beyond the reach.
    u32 first_stopped = key_of_first_step - *obstacle;
    return min(done + REACH, first_stopped);
  }
};
