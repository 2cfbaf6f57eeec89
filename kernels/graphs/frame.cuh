// The frame of the moves that shift ends of edges to other nodes. A move states only its rule.
//
// The frame draws two numbers, each an EDGE (given as its first end), an END or a NODE, and a
// chance. A rule is a struct with the members
//   static constexpr Draw FIRST, SECOND;
//   static constexpr bool KEEPS_DEGREES;
//   static Shifts<N> propose(graph, one, other);
//   static bool accepts(chain, shifts, chance);
// It may read the edges whose ends it shifts, and the degrees of their sources and targets. The
// frame claims those, rejects what would make a loop or a double edge, and commits the rest. A
// rule for directed graphs shifts only the heads of arcs.

#include "graphs/chain.cuh"

enum Draw { EDGE, END, NODE };

struct Shift {
  u32 end, target;
};

template <u32 N>
struct Shifts {
  static constexpr u32 COUNT = N;
  Shift of[N];
  u32 used = N;
};

// The other end of its edge.
STEP u32 across(u32 end) { return end ^ 1; }

#define FOR_EACH_SHIFT(i) _Pragma("unroll") for (u32 i = 0; i < COUNT; i++) if (i < shifts.used)

template <typename Rule, bool DIRECTED = false>
struct MovesByRule {
  using Proposed = decltype(Rule::propose(Graph{}, 0, 0));
  static constexpr u32 COUNT = Proposed::COUNT;

  // What a shift meets at the start of a round.
  struct Site {
    u32 staying, source;
    Word before, after;
  };

  GraphChain& chain;

  STEP MovesByRule(GraphChain& chain, Memory&) : chain(chain) { chain.joined.is_directed = DIRECTED; }

  STEP u32 choices(Draw draw) const { return draw == EDGE ? chain.graph.m : draw == END ? 2 * chain.graph.m : chain.graph.n; }

  STEP Site site_of(const Shift& shift) const {
    u32 staying = chain.graph.ends[across(shift.end)], source = chain.graph.ends[shift.end];
    return {staying, source, chain.joined.key(staying, source), chain.joined.key(staying, shift.target)};
  }

  STEP bool stays_simple(const Proposed& shifts, const Site* sites) const {
    FOR_EACH_SHIFT(i) {
      if (sites[i].staying == shifts.of[i].target || chain.joined.holds(sites[i].after)) return false;
      FOR_EACH_SHIFT(j) if (j < i && (shifts.of[i].end / 2 == shifts.of[j].end / 2 || sites[i].after == sites[j].after)) return false;
    }
    return true;
  }

  STEP void claim(const Shift& shift, const Site& site) {
    Rounds& rounds = chain.rounds;
    rounds.claim(chain.place_of_edge(shift.end / 2));
    rounds.claim(chain.place_of_pair(site.before)), rounds.claim(chain.place_of_pair(site.after));
    if (!Rule::KEEPS_DEGREES) rounds.claim(chain.place_of_node(site.source)), rounds.claim(chain.place_of_node(shift.target));
  }

  STEP bool is_stale(const Shift& shift, const Site& site) const {
    const Rounds& rounds = chain.rounds;
    return rounds.is_stale(chain.place_of_edge(shift.end / 2), chain.place_of_pair(site.after)) |
           (!Rule::KEEPS_DEGREES && rounds.is_stale(chain.place_of_node(site.source), chain.place_of_node(shift.target)));
  }

  STEP void commit(const Shift& shift, const Site& site) {
    chain.graph.ends[shift.end] = shift.target;
    chain.joined.part(site.before), chain.joined.join(site.after);
    if (!Rule::KEEPS_DEGREES) chain.graph.degree[site.source]--, chain.graph.degree[shift.target]++;
  }

  STEP u32 play_round(const Proposal& drawn, bool held, u32 done) {
    bool waiting = chain.rounds.open(done) && held && drawn.is_fair(), moves = false, stale = false;
    Proposed shifts;
    Site sites[COUNT];
    if (waiting) {
      shifts = Rule::propose(chain.graph, drawn.choice << (Rule::FIRST == EDGE), drawn.target << (Rule::SECOND == EDGE));
      FOR_EACH_SHIFT(i) sites[i] = site_of(shifts.of[i]);
      moves = Rule::accepts(chain, shifts, drawn.chance) && stays_simple(shifts, sites);
      FOR_EACH_SHIFT(i) if (moves) claim(shifts.of[i], sites[i]);
    }
    __syncthreads();
    if (waiting) FOR_EACH_SHIFT(i) stale |= is_stale(shifts.of[i], sites[i]);
    if (stale) chain.rounds.stop_before_own();
    done = chain.rounds.close(done);
    if (moves && threadIdx.x < done) {
      FOR_EACH_SHIFT(i) commit(shifts.of[i], sites[i]);
      chain.accepted++;
    }
    __syncthreads();
    return done;
  }

  STEP void sweep(const Stream& stream) {
    chain.play(
        0, chain.graph.m, [&](u32 i) { return proposal_of(philox(stream, i), choices(Rule::FIRST), choices(Rule::SECOND)); },
        [&](const Proposal& drawn, bool held, u32 done) { return play_round(drawn, held, done); });
  }
};
