// Rewiring, by the rule in moves/rewire.py.

#include "graphs/frame.cuh"

struct Rewire {
  static constexpr Draw FIRST = END, SECOND = NODE;
  static constexpr bool KEEPS_DEGREES = false;

  STEP static Shifts<1> propose(const Graph&, u32 end, u32 target) { return {{{end, target}}}; }

  STEP static bool accepts(const GraphChain& chain, const Shifts<1>& shifts, double chance) {
    auto [end, target] = shifts.of[0];
    u32 source = chain.graph.ends[end];
    return metropolis(chain.gain, source, chain.graph.degree[source], chain.graph.degree[target], {end, target, chance});
  }
};

GRAPH_CHAIN_KERNEL(rewire_chain, MovesByRule<Rewire>)
