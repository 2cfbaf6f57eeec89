// Simple graphs, and the set of the pairs of nodes that are joined.
//
// Threads may look up, join and part different pairs at once. In global memory the set is a hash table, and
// in shared memory a matrix of bits.

#include "common.cuh"

// Edge e joins the ends 2e and 2e + 1.
struct Graph {
  Index *ends, *degree;
  u32 n, m, room;
};

#define GRAPH_PARAMETERS Index *all_ends, u32 *edge_counts, Index *degrees, u32 n, u32 room, u32 slots
#define OWN_GRAPH Graph{own_row(all_ends, 2ull * room), own_row(degrees, n), n, edge_counts[blockIdx.x], room}

// A pair's key holds two different nodes, so it is neither EMPTY nor GONE. A parted pair leaves
// GONE behind, so the table has to be filled anew before its empty slots run out: once a sweep.
struct EdgeTable {
  static constexpr Word EMPTY = 0, GONE = ~(Word)0;

  volatile Word* keys;
  u32 mask;
  bool is_directed;

  STEP EdgeTable(Memory& memory, u32, u32 slots, bool is_directed = false)
      : keys(memory.cold.take<Word>(slots)), mask(slots - 1), is_directed(is_directed) {}

  STEP Word key(u32 a, u32 b) const { return is_directed || a < b ? (Word)a << HALF_WIDTH | b : (Word)b << HALF_WIDTH | a; }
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

// A pair's key is the number of its bit. Without directions, only a triangle is kept.
struct EdgeMatrix {
  u32 words, *bits, n;
  bool is_directed;

  STEP EdgeMatrix(Memory& memory, u32 n, u32, bool is_directed = false)
      : words((is_directed ? n * n : n * (n + 1) / 2) / 32 + 1), bits(memory.control.take<u32>(words)), n(n),
        is_directed(is_directed) {}

  // In the triangle, that is high (high + 1) / 2 + low, written without the lower node.
  STEP u32 key(u32 a, u32 b) const { return is_directed ? a * n + b : max(a, b) * (max(a, b) - 1) / 2 + a + b; }
  STEP bool holds(u32 key) const { return ((volatile u32*)bits)[key / 32] >> key % 32 & 1; }
  STEP void join(u32 key) { atomicXor(&bits[key / 32], 1u << key % 32); }
  STEP void part(u32 key) { join(key); }

  // All threads call this.
  STEP void fill(const Index* ends, u32 m) {
    FOR_EACH(word, 0, words) bits[word] = 0;
    __syncthreads();
    FOR_EACH(e, 0, m) join(key(ends[2 * e], ends[2 * e + 1]));
    __syncthreads();
  }
};

#if SHARED_TIER
typedef EdgeMatrix EdgeSet;
#else
typedef EdgeTable EdgeSet;
#endif
