// Leaf reshuffling, by the rule in moves/leaf.py. The threads draw one proposal each, and commit
// them in rounds (rounds.cuh).

#include "trees/chain.cuh"
#include "rounds.cuh"

struct LeafMoves {
  u32* root_neighbour;
  Rounds rounds;
  Tree tree;

  STEP LeafMoves(const Tree& stored, Memory& memory, Peeled&, bool)
      : root_neighbour(memory.control.take<u32>(1)), rounds(memory.control, memory.control, min(stored.n, CLAIM_SLOTS)),
        tree{memory.check_out(stored.parent, stored.n), memory.check_out(stored.degree, stored.n), stored.n} {
    __syncthreads();
  }

  STEP static u32 slot_of(u32 v) { return v % CLAIM_SLOTS; }

  // Plays one round of a batch; returns how many of its proposals are then done.
  STEP u32 play_round(const double* gain, const Proposal& proposal, bool held, u32 done, u32& accepted) {
    u32 v = proposal.choice, target = proposal.target, source, from, to;
    // A round changes a degree by one at most, so a node of degree 3 or more cannot become a leaf.
    u32 degree = rounds.open(done) && held ? tree.degree[v] : 3, commits_after = ~0u;
    if (degree == 1) {
      source = tree.parent[v], from = tree.degree[source], to = tree.degree[target];
      if (metropolis(gain, source, from, to, proposal)) {
        // A later proposal of the same leaf reads the same source, so the leaf needs no claim.
        rounds.claim(slot_of(source)), rounds.claim(slot_of(target));
        commits_after = threadIdx.x;
      }
    }
    __syncthreads();
    if (degree <= 2) {
      u32 claim = rounds.claim_on(slot_of(v));
      if (degree == 1) claim = max(claim, max(rounds.claim_on(slot_of(source)), rounds.claim_on(slot_of(target))));
      if (claim > rounds.key || (degree == 1 && v == 0)) rounds.stop_before_own();
    }
    done = rounds.close(done);
    if (done > commits_after) {
      tree.parent[v] = target, tree.degree[source] = from - 1, tree.degree[target] = to + 1;
      accepted++;
    }
    __syncthreads();
    return done;
  }

  // Plays the proposal of the thread `holder`, whose leaf is node 0. That stays the root, so the
  // path up from the target turns round.
  STEP void play_root(const double* gain, const Proposal& proposal, u32 holder, u32& accepted) {
    FOR_EACH(v, 1, tree.n) if (tree.parent[v] == 0) *root_neighbour = v;
    __syncthreads();
    u32 source = *root_neighbour, target = proposal.target;
    if (threadIdx.x == holder && metropolis(gain, source, tree.degree[source], tree.degree[target], proposal)) {
      tree.degree[source]--, tree.degree[target]++, accepted++;
      for (u32 above = 0, node = target; node != 0;) {
        u32 following = tree.parent[node];
        tree.parent[node] = above;
        above = node, node = following;
      }
    }
    __syncthreads();
  }

  STEP u32 play(const double* gain, const Stream& stream, u32 first, u32 end) {
    u32 accepted = 0;
    for (; first < end; first += THREADS) {
      Proposal proposal = draw_proposal(stream, first + threadIdx.x, tree.n, tree.n);
      if (proposal.choice == proposal.target) proposal.chance = NEVER;
      for (u32 done = 0, count = min(THREADS, end - first); done < count;) {
        u32 before = done;
        done = play_round(gain, proposal, threadIdx.x < count, done, accepted);
        // Only a proposal of the root stops a round at its very start.
        if (done == before) play_root(gain, proposal, done++, accepted);
      }
    }
    return accepted;
  }
};

CHAIN_KERNEL(leaf_chain, LeafMoves)
