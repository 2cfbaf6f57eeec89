// The loop around the sweep of every move on graphs. Proposals commit in rounds (rounds.cuh),
// with claims in global memory on edges, on pairs of nodes, and on nodes.
//
// A move is a struct with the members
//   Moves(chain, memory);
//   void sweep(stream);
// `sweep` starts with the edge set filled, and ends with a barrier.

#include "graphs/edge_set.cuh"
#include "rounds.cuh"
#include "streams.cuh"

struct GraphChain {
  Graph graph;
  EdgeSet joined;
  Rounds rounds;
  const double *gain, *edge_gain;
  u32 accepted;  // by this thread
  bool out_of_room;

  STEP u32 place_of_edge(u32 e) const { return e & joined.mask; }
  STEP u32 place_of_node(u32 v) const { return ~v & joined.mask; }
  STEP u32 place_of_pair(Word key) const { return joined.home_of(key); }

  // Plays the proposals from `first` to `end`. `draw(i)` gives one, and `play_round(proposal,
  // held, done)` returns how many of its batch are then done.
  template <typename Draw, typename PlayRound>
  STEP void play(u32 first, u32 end, Draw draw, PlayRound play_round) {
    for (; first < end && !out_of_room; first += THREADS) {
      auto proposal = draw(first + threadIdx.x);
      for (u32 done = 0, count = min(THREADS, end - first); done < count && !out_of_room;) {
        u32 before = done;
        done = play_round(proposal, threadIdx.x < count, done);
        require_progress(done > before);
      }
    }
  }
};

#define GRAPH_CHAIN_KERNEL(name, Moves)                                                            \
  KERNEL name(GRAPH_PARAMETERS, u64 seed, u32 purpose, u32 first_graph,                            \
              const double* gain, const double* edge_gain, const i64*, u64 begin, u64 end,         \
              u64* accepted, u32* out_of_room, u8* scratch, u64 stride) {                          \
    Memory memory(scratch, stride);                                                                \
    GraphChain chain{OWN_GRAPH, EdgeSet(memory.cold, slots),                                       \
                     Rounds(memory.control, memory.cold, slots), gain, edge_gain, 0, false};       \
    Moves moves(chain, memory);                                                                    \
    for (u64 number = begin; number < end && !chain.out_of_room; number++) {                       \
      chain.joined.fill(chain.graph.ends, chain.graph.m);                                          \
      moves.sweep({seed, purpose, first_graph + blockIdx.x, number});                              \
    }                                                                                              \
    atomicAdd(&accepted[blockIdx.x], (u64)chain.accepted);                                         \
    if (threadIdx.x == 0) edge_counts[blockIdx.x] = chain.graph.m;                                 \
    if (threadIdx.x == 0 && chain.out_of_room) out_of_room[blockIdx.x] = 1;                        \
  }
