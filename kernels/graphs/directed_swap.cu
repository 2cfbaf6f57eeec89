// Swaps of directed and two-mode graphs, by the rule in moves/swap.py.

#include "graphs/frame.cuh"

struct DirectedSwap {
  static constexpr Draw FIRST = EDGE, SECOND = EDGE;
  static constexpr bool KEEPS_DEGREES = true;

  // The arc from tail to head, or else another from that tail, if it has any. Arcs lie in the
  // order of their tails.
  STEP static u32 find_arc(const Graph& graph, u32 tail, u32 head) {
    u32 low = 0;
    for (u32 high = graph.m - 1; low < high;) {
      u32 middle = (low + high) / 2;
      if (graph.ends[2 * middle] < tail) low = middle + 1;
      else high = middle;
    }
    while (graph.ends[2 * low + 1] != head && low + 1 < graph.m && graph.ends[2 * low + 2] == tail) low++;
    return low;
  }

  STEP static Shifts<3> propose(const Graph& graph, u32 one, u32 other) {
    u32 a = graph.ends[one], b = graph.ends[across(one)], c = graph.ends[other], d = graph.ends[across(other)];
    if (b == c) {
      u32 third = 2 * find_arc(graph, d, a);
      if (graph.ends[third] == d && graph.ends[across(third)] == a) return {{{across(one), d}, {across(other), a}, {across(third), b}}, 3};
    }
    // With b = c this makes a loop, and fails. If an earlier proposal of this round makes the arc from
    // d to a, it has claimed both those nodes, so the first shift has the frame try again.
    return {{{across(one), d}, {across(other), b}}, 2};
  }

  STEP static bool accepts(const GraphChain&, const Shifts<3>&, double) { return true; }
};

using DirectedSwaps = MovesByRule<DirectedSwap, true>;
GRAPH_CHAIN_KERNEL(directed_swap_chain, DirectedSwaps)
