// Simple graphs, and a hash table of the pairs of nodes that are joined.
//
// A pair's key holds two different nodes, so it is neither EMPTY nor GONE. Threads
// may join and part different pairs at once. A parted pair leaves GONE behind, so the table has to
// be filled anew before its empty slots run out: once a sweep.

#include "common.cuh"

// Edge e joins the ends 2e and 2e + 1.
struct Graph {
  Index *ends, *degree;
  u32 n, m, room;
};

#define GRAPH_PARAMETERS Index *all_ends, u32 *edge_counts, Index *degrees, u32 n, u32 room, u32 slots
#define OWN_GRAPH Graph{own_row(all_ends, 2ull * room), own_row(degrees, n), n, edge_counts[blockIdx.x], room}

struct EdgeSet {
  static constexpr Word EMPTY = 0, GONE = ~(Word)0;

  volatile Word* keys;
  u32 mask;
  bool is_directed = false;

  STEP EdgeSet(Arena& place, u32 slots) : keys(place.take<Word>(slots)), mask(slots - 1) {}

  STEP static Word key_of(u32 a, u32 b) { return (Word)min(a, b) << HALF_WIDTH | max(a, b); }
  STEP Word key(u32 a, u32 b) const { return is_directed ? (Word)a << HALF_WIDTH | b : key_of(a, b); }
  STEP u32 home_of(Word key) const { return (u32)(key * 0x9E3779B97F4A7C15ull >> 32) & mask; }

  // The key's slot, or the empty one where the search for it ends.
  STEP u32 slot_of(Word key) const {
    u32 slot = home_of(key);
    for (Word found; (found = keys[slot]) != key && found != EMPTY;) slot = (slot + 1) & mask;
    return slot;
  }

  STEP bool holds(Word key) const { return keys[slot_of(key)] == key; }
  STEP void part(Word key) { keys[slot_of(key)] = GONE; }

  STEP void join(Word key) {
    for (u32 slot = home_of(key); atomicCAS((Word*)&keys[slot], EMPTY, key) != EMPTY;) slot = (slot + 1) & mask;
  }

  // All threads call this.
  STEP void fill(const Index* ends, u32 m) {
    FOR_EACH(slot, 0, mask + 1) keys[slot] = EMPTY;
    __syncthreads();
    FOR_EACH(e, 0, m) join(key(ends[2 * e], ends[2 * e + 1]));
    __syncthreads();
  }
};
