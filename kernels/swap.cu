// Edge swaps, by the rule in moves/swap.py.

#include "graph_chain.cuh"

struct SwapMoves {
  GraphChain& chain;

  STEP SwapMoves(GraphChain& chain, Memory&) : chain(chain) {}

  // The first number is an edge, and the second is the end that the other edge is read from.
  STEP u32 play_round(const TwoNumbers& drawn, bool held, u32 done) {
    Rounds& rounds = chain.rounds;
    Index* ends = chain.graph.ends;
    bool waiting = rounds.open(done) && held && drawn.fair, moves = false;
    u32 one = chain.place_of_edge(drawn.first), other = chain.place_of_edge(drawn.second / 2), b, d;
    Word ab, cd, ad, cb;
    if (waiting) {
      u32 a = ends[2 * drawn.first], c = ends[drawn.second];
      b = ends[2 * drawn.first + 1], d = ends[drawn.second ^ 1];
      ab = EdgeSet::key_of(a, b), cd = EdgeSet::key_of(c, d);
      ad = EdgeSet::key_of(a, d), cb = EdgeSet::key_of(c, b);
      moves = a != d && c != b && !chain.joined.holds(ad) && !chain.joined.holds(cb);
      if (moves) {
        rounds.claim(one), rounds.claim(other);
        rounds.claim(chain.place_of_pair(ab)), rounds.claim(chain.place_of_pair(cd));
        rounds.claim(chain.place_of_pair(ad)), rounds.claim(chain.place_of_pair(cb));
      }
    }
    __syncthreads();
    if (waiting && rounds.is_stale(one, other, chain.place_of_pair(ad), chain.place_of_pair(cb)))
      rounds.stop_before_own();
    done = rounds.close(done);
    if (moves && threadIdx.x < done) {
      ends[2 * drawn.first + 1] = d, ends[drawn.second ^ 1] = b;
      chain.joined.part(ab), chain.joined.part(cd), chain.joined.join(ad), chain.joined.join(cb);
      chain.accepted++;
    }
    __syncthreads();
    return done;
  }

  STEP void sweep(const Stream& stream) {
    u32 m = chain.graph.m;
    chain.play(
        0, m, [&](u32 i) { return two_below(philox(stream, i).low, m, 2 * m); },
        [&](const TwoNumbers& drawn, bool held, u32 done) { return play_round(drawn, held, done); });
  }
};

GRAPH_CHAIN_KERNEL(swap_chain, SwapMoves)
