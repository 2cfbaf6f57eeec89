// Runs steps in parallel with the outcome of their serial order.
//
// The threads take a batch of consecutive steps, one each, and play rounds until none waits. In a
// round, the waiting steps claim places, and one that depends on a place claimed by an earlier step
// is stale. A round can go two ways:
//
// - Each step claims all that it could ever touch. Then every step that is not stale goes ahead.
// - Only those that would change something claim, so that a hub holds nobody up while its moves are
//   rejected. A stale step might touch anything, and stops all the later ones (`settle`).
//
// Claims carry their round in the upper bits, so they are never cleared: a launch has to stay under
// 2^23 rounds. Places share slots, which can only make a step wait longer.

#include "common.cuh"

struct Rounds {
  static constexpr u32 POSITIONS = 512;
  static_assert(THREADS <= POSITIONS, "each thread needs a key of its own");
  // Stepping aside takes a barrier more, which only a large block repays.
  static constexpr bool STEPS_ASIDE = THREADS > 128;

  u32 *stopped, *aside, *claims;
  u32 slots;  // for one warp, a power of two
  u32 key;  // later rounds and earlier steps have the larger keys

  STEP Rounds(Memory& memory)
      : stopped(memory.control.take<u32>(2)), aside(stopped + 1), claims(memory.control.take<u32>(memory.claim_slots)),
        slots(memory.claim_slots), key(2 * POSITIONS - 1 - threadIdx.x) {
    FOR_EACH(slot, 0, slots) claims[slot] = 0;
    if (threadIdx.x == 0) *stopped = *aside = 0;
    __syncthreads();
  }

  // Fibonacci hashing spreads consecutive places evenly over any number of slots.
  STEP u32* slot_of(u32 place) const {
    return claims + (THREADS == 32 ? place & (slots - 1) : __umulhi(place * 0x9E3779B9u, slots));
  }
  STEP void claim(u32* slot) { atomicMax(slot, key); }
  // Whether an earlier step has claimed the slot. Others may be claiming meanwhile.
  STEP bool is_taken(const volatile u32* slot) const { return *slot > key; }
  // The first step to claim the slot in this round. Without one, the result lies beyond the batch.
  STEP u32 first_in(const u32* slot) const { return key + threadIdx.x - *slot; }

  // Waits for all threads, and ends the round. Returns the first step that stops.
  STEP u32 close(bool stops) {
    if (stops) claim(stopped);
    __syncthreads();
    u32 first = first_in(stopped);
    key += POSITIONS;
    return first;
  }

  struct Settled {
    u32 goes_until;  // this thread's step goes ahead if it lies before this one
    u32 first_waiting;
  };

  // Ends a round of the second way, once its claims are made. In a large block, a stale step that
  // may do so steps aside: it claims all that it could ever touch, and need not stop the later ones.
  template <typename IsStale, typename ClaimAll>
  STEP Settled settle(bool waiting, bool may_step_aside, IsStale is_stale, ClaimAll claim_all) {
    __syncthreads();
    if (!STEPS_ASIDE) {
      u32 first_stopped = close(waiting && is_stale());
      return {first_stopped, first_stopped};
    }
    bool steps_aside = waiting && is_stale() && may_step_aside;
    if (steps_aside) claim_all(), claim(aside);
    __syncthreads();
    bool stale = waiting && is_stale();
    u32 first_aside = first_in(aside), first_stopped = close(stale && !steps_aside);
    return {stale ? 0 : first_stopped, min(first_aside, first_stopped)};
  }
};
