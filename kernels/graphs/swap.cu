// Edge swaps, by the rule in moves/swap.py.

#include "graphs/frame.cuh"

struct Swap {
  static constexpr Draw FIRST = EDGE, SECOND = END;
  static constexpr bool KEEPS_DEGREES = true;

  // The two drawn ends stay, and the ends across from them change places.
  STEP static Shifts<2> propose(const Graph& graph, u32 one, u32 other) {
    return {{{across(one), graph.ends[across(other)]}, {across(other), graph.ends[across(one)]}}};
  }

  STEP static bool accepts(const GraphChain&, const Shifts<2>&, double) { return true; }
};

GRAPH_CHAIN_KERNEL(swap_chain, MovesByRule<Swap>)
