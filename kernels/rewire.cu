// Rewiring, by the rule in moves/rewire.py.

#include "graph_chain.cuh"

struct RewireMoves {
  GraphChain& chain;

  STEP RewireMoves(GraphChain& chain, Memory&) : chain(chain) {}

  // The proposal's choice is the end that moves.
  STEP u32 play_round(const Proposal& proposal, bool held, u32 done) {
    Rounds& rounds = chain.rounds;
    Graph& graph = chain.graph;
    bool waiting = rounds.open(done) && held, moves = false;
    u32 edge = chain.place_of_edge(proposal.choice / 2), target = proposal.target, source, from, to;
    Word before, after;
    if (waiting) {
      u32 staying = graph.ends[proposal.choice ^ 1];
      source = graph.ends[proposal.choice], from = graph.degree[source], to = graph.degree[target];
      before = EdgeSet::key_of(staying, source), after = EdgeSet::key_of(staying, target);
      moves = metropolis(chain.gain, source, from, to, proposal) && target != staying && !chain.joined.holds(after);
      if (moves) {
        rounds.claim(edge), rounds.claim(chain.place_of_node(source)), rounds.claim(chain.place_of_node(target));
        rounds.claim(chain.place_of_pair(before)), rounds.claim(chain.place_of_pair(after));
      }
    }
    __syncthreads();
    if (waiting && rounds.is_stale(edge, chain.place_of_node(source), chain.place_of_node(target), chain.place_of_pair(after)))
      rounds.stop_before_own();
    done = rounds.close(done);
    if (moves && threadIdx.x < done) {
      graph.ends[proposal.choice] = target, graph.degree[source] = from - 1, graph.degree[target] = to + 1;
      chain.joined.part(before), chain.joined.join(after);
      chain.accepted++;
    }
    __syncthreads();
    return done;
  }

  STEP void sweep(const Stream& stream) {
    u32 m = chain.graph.m, n = chain.graph.n;
    chain.play(
        0, m, [&](u32 i) { return proposal_of(philox(stream, i), 2 * m, n); },
        [&](const Proposal& proposal, bool held, u32 done) { return play_round(proposal, held, done); });
  }
};

GRAPH_CHAIN_KERNEL(rewire_chain, RewireMoves)
