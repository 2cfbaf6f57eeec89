// A hash table of the nodes that a window's proposals touch, which is filled anew for each pass.
//
// Each thread owns two entries, numbered 2 threadIdx.x and one more. The entries of a slot form a
// list. A slot's head carries the stamp of its pass, so the table is hardly ever cleared.

#include "common.cuh"

struct Touches {
  static constexpr u32 STAMP_UNIT = 2048, END = STAMP_UNIT - 1, SLOTS = 4 * THREADS;
  static_assert(2 * THREADS <= END, "END lies above all entries");

  u32* heads;
  Word* entries;  // the node, and the next entry of its slot
  u32 stamp;

  STEP Touches(Arena& control) : stamp(0) {
    heads = control.take<u32>(SLOTS);
    entries = control.take<Word>(2 * THREADS);
  }

  // All threads call this, with a barrier between the last look-up and the call.
  STEP void forget() {
    if (stamp == 0 || stamp == 0u - STAMP_UNIT) {
      stamp = 0;
      FOR_EACH(slot, 0, SLOTS) heads[slot] = 0;
      __syncthreads();
    }
    stamp += STAMP_UNIT;
  }

  STEP u32& head(u32 node) const { return heads[node % SLOTS]; }

  // The entry that a head names, or at least END if it carries the stamp of another pass.
  STEP u32 entry_in(u32 stamped) const { return stamped ^ stamp; }

  STEP void add(u32 entry, u32 node) {
    u32 previous_head = atomicExch(&head(node), stamp | entry);
    u32 next = min(entry_in(previous_head), END);
    entries[entry] = (Word)node << HALF_WIDTH | next;
  }

  // Calls visit(entry) for each entry of the node, in any order.
  template <typename Visit>
  STEP void for_each(u32 node, Visit visit) const {
    for (u32 entry = entry_in(head(node)); entry < END;) {
      Word word = entries[entry];
      if (word >> HALF_WIDTH == node) visit(entry);
      entry = (Index)word;
    }
  }

  // A move enters its source in an even entry, and its target in an odd one. Returns by how much
  // the moves of the proposals before `time` change the node's degree.
  STEP int degree_change(u32 node, u32 time) const {
    int change = 0;
    for_each(node, [&](u32 entry) {
      bool is_earlier = entry < 2 * time, is_target = entry & 1;
      if (is_earlier) change += is_target ? 1 : -1;
    });
    return change;
  }
};
