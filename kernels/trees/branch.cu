// Branch reshuffling, by the rule in moves/branch.py.
//
// Each thread holds one proposal of a window, and cuts its edge. The cuts part the tree into
// pieces, each named after the cut that it hangs from: thread i's cut is i + 1, and the root's
// piece is 0. Proposals that share an edge stack their cuts on it, the latest lowest.
//
// The window is then decided all at once. In each pass, every thread works out its proposal's
// outcome from the last pass's outcomes of the earlier ones. Proposals that a pass leaves
// unchanged, from the first on, have their serial outcome, and are committed.
//
// All this needs the branch to be the side away from the root. A move for which it is not ends
// the window. Each window starts with the root at the centroid, which makes that rare.
//
// Windows are played on a `SizedTree` in shared memory. Where the real tree does not fit there, each
// node of that one holds many real nodes. A site is a real node with its holder. The tree also has:
//   in_stretches         calls play(done, until) on stretches of the proposals, and stores the result;
//   edge_of, target_of   give a proposal's edge in this tree, and the site of its target;
//   ends_of, move_upper_end, swap_ends   keep the real nodes at an edge.

#include "trees/chain.cuh"
#include "trees/outer_window.cuh"
#include "trees/touches.cuh"
#include "trees/whole_tree.cuh"

#if SHARED_TIER
typedef WholeTree PlayedTree;
#else
typedef TreeOfPieces PlayedTree;
#endif
typedef PlayedTree::Site Site;

// Few hops are allowed at first, while many guesses are wrong, and more with each pass.
constexpr u32 FIRST_HOPS = 8, MOST_HOPS = THREADS + 1;
// Once all earlier proposals are settled, a proposal needs a few passes at most.
constexpr u32 MOST_PASSES = 8 * THREADS;
// Steps past the top of a piece do no harm, so a climb takes a few between tests.
constexpr u32 STEPS = THREADS < 128 ? 2 : THREADS < 384 ? 4 : 8;
static_assert(THREADS < 1 << 16, "a cut's name has to fit in a link and in a size");

enum Outcome : u32 { REJECTED, MOVED, ENDS_WINDOW };

// One thread's proposal, and the tree around it at the start of the window.
struct Cut {
  Proposal proposal;
  u32 edge, size;
  Site child, source, target;
  u32 source_degree, target_degree;
  u32 earlier, later, lowest;  // the neighbouring cuts of the same edge, or 0; and its last cut
  u32 above, target_piece;
};

// What a thread takes its proposal to meet, and to do.
struct Guess {
  Outcome outcome;
  Site source;
  u32 size;
};

// A proposal that keeps a pass from settling, packed so that the earliest one is the least.
struct Unsettled {
  static constexpr u32 NONE = ~0u;
  u32 packed;

  STEP static u32 of(u32 position, bool changed) { return 2 * position + changed; }
  STEP u32 position() const { return packed / 2; }
  STEP bool surely_ends_window() const { return packed % 2 == 0; }
};

// The piece that a cut hangs from, before its proposal and after it.
struct alignas(4) Link {
  u16 before, after;
};

struct BranchMoves {
  Touches touches;
  Link* links;     // by cut
  u32* gained;     // by cut: the nodes that other moves have brought below it
  Site* home;      // by cut: the site that its edge hangs from after its proposal
  u32* unsettled;  // for even and odd passes: the first proposal that changed or ends the window
  PlayedTree tree;

  STEP BranchMoves(const Tree& stored, Memory& memory, Peeled& peeled, bool fresh)
      : touches(memory.control), links(memory.control.take<Link>(THREADS + 1)),
        gained(memory.control.take<u32>(THREADS + 1)), home(memory.control.take<Site>(THREADS + 1)),
        unsettled(memory.control.take<u32>(2)), tree(stored, memory, peeled, fresh) {}

  STEP static u32 own() { return threadIdx.x + 1; }

  STEP void turn_path() {
    tree.turn_path([&](u32 edge) { tree.swap_ends(edge); });
  }

  // Afterwards, the first proposal's branch is the side away from the root, even in a tie.
  STEP void centre_root(const Proposal& proposal, u32 index) {
    tree.add_heavy_nodes();
    if (threadIdx.x == 0) {
      u32 child = tree.child_of[tree.edge_of(proposal, index)];
      // In a tie, the coin says whether the side with node 0 is the branch.
      if (2 * tree.size_of(child) == tree.n && tree.lies_below(0, child) != (proposal.choice & 1))
        tree.add_to_path(child);
    }
    turn_path();
  }

  // A cut node is marked as its own parent, so that it ends every climb in its piece.
  STEP Cut make_cut(const Proposal& proposal, u32 index, bool active) {
    Cut cut{proposal};
    touches.forget();
    if (active) {
      cut.edge = tree.edge_of(proposal, index), cut.target = tree.target_of(proposal, index);
      u32 child = tree.child_of[cut.edge];
      Ends ends = tree.ends_of(cut.edge, child);
      cut.child = {ends.lower, child}, cut.source = {ends.upper, tree.parent_of(child)};
      cut.size = tree.size_of(child);
      cut.source_degree = tree.degree[ends.upper], cut.target_degree = tree.degree[proposal.target];
      touches.add(own(), child);
    }
    if (threadIdx.x < 2) unsettled[threadIdx.x] = Unsettled::NONE;
    __syncthreads();
    if (active) {
      touches.for_each(cut.child.holder(), [&](u32 other) {
        if (other < own()) cut.earlier = max(cut.earlier, other);
        if (other > own() && (cut.later == 0 || other < cut.later)) cut.later = other;
        cut.lowest = max(cut.lowest, other);
      });
      if (!cut.later) tree.hang(cut.child.holder(), cut.child.holder(), 0);
    }
    __syncthreads();
    return cut;
  }

  // The lowest cut of the edge above the node.
  STEP u32 piece_of(u32 top) const {
    u32 piece = 0;
    touches.for_each(top, [&](u32 cut) { piece = cut > piece ? cut : piece; });
    return piece;
  }

  // Climbs from the source and the target to the tops of their pieces, and takes the branch's size
  // away on the way. Sizes count only a node's own piece from here until the commit.
  STEP void find_pieces(Cut& cut) {
    u32 source = cut.source.holder(), target = cut.target.holder(), size = cut.earlier ? 0 : cut.size;
    for (bool is_moving = true; is_moving;)
#pragma unroll
      for (u32 step = 0; step < STEPS; step++) {
        u32 over_target = tree.climb(target), over_source = tree.add_and_climb(source, 0u - size);
        is_moving = over_source != source || over_target != target;
        source = over_source, target = over_target;
      }
    cut.target_piece = piece_of(target), cut.above = cut.earlier ? cut.earlier : piece_of(source);
    links[own()].before = cut.above;
  }

  // Adds a size from a node up to the top of its piece. Climbs spoil the size of a top.
  STEP void attach(u32 node, u32 size) {
    for (bool is_moving = size > 0; is_moving;)
#pragma unroll
      for (u32 step = 0; step < STEPS; step++) {
        u32 above = tree.add_and_climb(node, size);
        is_moving = above != node, node = above;
      }
  }

  // The piece that a cut hangs from at this thread's time.
  STEP u32 piece_above(u32 cut) const {
    Link link = links[cut];
    return cut < own() ? link.after : link.before;
  }

  // Hops toward the root, and adds `change` to the later cuts that it passes. Returns where it
  // stopped: at the root, at the cut `goal`, or after `most` hops, since wrong guesses can form
  // a cycle.
  STEP u32 hop(u32 piece, u32 change, u32 goal, int most) {
    for (; piece != 0 && piece != goal && most > 0; most -= 2)
#pragma unroll
      for (u32 step = 0; step < 2; step++) {
        u32 above = piece_above(piece);
        if (piece > own()) atomicAdd(&gained[piece], change);
        piece = piece == 0 || piece == goal ? piece : above;
      }
    return piece;
  }

  // The same for a settled move, which adds to all the cuts that it passes.
  STEP void carry(u32 piece, u32 change) {
    for (; piece != 0; piece = piece_above(piece)) atomicAdd(&gained[piece], change);
  }

  STEP Outcome decide(const double* gain, const Cut& cut, const Guess& guess, bool target_below,
                      u32 source_degree, u32 target_degree) const {
    if (2 * guess.size == tree.n && threadIdx.x > 0) return ENDS_WINDOW;
    // If the root's side is the branch, the target has to lie below, and the child's end moves.
    bool root_side = 2 * guess.size > tree.n;
    u32 left = root_side ? cut.child.node : guess.source.node;
    // Wrong guesses can give any degree, which must not be looked up.
    if (root_side != target_below || source_degree - 1 >= tree.n || target_degree > tree.n ||
        !metropolis(gain, left, source_degree, target_degree, cut.proposal))
      return REJECTED;
    return root_side ? ENDS_WINDOW : MOVED;
  }

  STEP void publish(const Cut& cut, const Guess& guess) {
    bool moved = guess.outcome == MOVED;
    links[own()].after = moved ? cut.target_piece : cut.above;
    home[own()] = moved ? cut.target : guess.source;
    if (moved) touches.add(2 * threadIdx.x, guess.source.node), touches.add(2 * threadIdx.x + 1, cut.proposal.target);
  }

  STEP u32 first_degree(const Cut& cut, u32 node) const {
    return node == cut.source.node ? cut.source_degree : tree.degree[node];
  }

  // Iterates until enough proposals have their serial outcome; returns how many have.
  STEP u32 settle(const double* gain, const Cut& cut, Guess& guess, u32 count) {
    u32 me = threadIdx.x, most_hops = FIRST_HOPS;
    bool active = me < count, changed = true;
    for (u32 pass = 0;; pass++, most_hops = min(MOST_HOPS, most_hops + most_hops / 4)) {
      require_progress(pass < MOST_PASSES);
      touches.forget();
      if (active) publish(cut, guess);
      if (active && (changed || guess.outcome == ENDS_WINDOW)) atomicMin(&unsettled[pass & 1], Unsettled::of(me, changed));
      __syncthreads();
      Unsettled first{unsettled[pass & 1]};
      u32 settled = min(count, first.position());
      // A last few proposals are not worth another pass.
      constexpr u32 ENOUGH_EIGHTHS = THREADS < 128 ? 7 : 6;
      bool most_are_settled = 8 * settled >= ENOUGH_EIGHTHS * count;
      if (first.surely_ends_window() || most_are_settled) return settled;
      if (me == 0) unsettled[(pass + 1) & 1] = Unsettled::NONE;

      Site source = cut.source;
      u32 stop = 0, from = 0, to = 0;
      bool root_side = 2 * guess.size > tree.n, lost = false;
      if (active) {
        u32 moving = guess.outcome == MOVED ? guess.size : 0;
        stop = hop(cut.target_piece, moving, own(), most_hops);
        lost = (stop != 0 && stop != own()) || (moving && hop(cut.above, 0u - moving, 0, most_hops));
        if (cut.earlier) source = home[cut.earlier];
        u32 left = root_side ? cut.child.node : source.node;
        from = first_degree(cut, left) + touches.degree_change(left, me);
        to = cut.target_degree + touches.degree_change(cut.proposal.target, me);
      }
      __syncthreads();
      if (active) {
        Guess next{REJECTED, source, cut.size + gained[own()]};
        gained[own()] = 0;
        next.outcome = decide(gain, cut, next, stop == own(), from, to);
        changed = lost || next.outcome != guess.outcome || source.node != guess.source.node ||
                  root_side != (2 * next.size > tree.n) || (next.outcome == MOVED && next.size != guess.size);
        guess = next;
      }
    }
  }

  // Each edge is put back by its last settled proposal, or by its first if none is settled.
  STEP void commit(const Cut& cut, const Guess& guess, u32 count, u32 settled) {
    u32 me = threadIdx.x, source = guess.source.node, target = cut.proposal.target;
    u32 source_degree = 0, target_degree = 0;
    bool moved = me < settled && guess.outcome == MOVED;
    if (moved) {
      carry(cut.target_piece, guess.size), carry(cut.above, 0u - guess.size);
      source_degree = first_degree(cut, source) + touches.degree_change(source, settled);
      target_degree = cut.target_degree + touches.degree_change(target, settled);
    }
    __syncthreads();
    // Volatile, since all moves that touch a node write its degree, and write the same.
    volatile Index* degree = tree.degree;
    if (moved) degree[source] = source_degree, degree[target] = target_degree;
    bool restores = me < settled ? cut.later == 0 || cut.later > settled : me < count && !cut.earlier;
    Site parent = moved ? cut.target : me < settled ? guess.source : cut.source;
    u32 size = restores ? cut.size + gained[cut.lowest] : 0;
    attach(parent.holder(), size);
    __syncthreads();
    if (restores) tree.hang(cut.child.holder(), parent.holder(), size);
    if (restores && parent.node != cut.source.node) tree.move_upper_end(cut.edge, parent.node);
    if (me == 0) tree.hang(tree.root, tree.root, 0);
    __syncthreads();
  }

  // Plays the first of `count` proposals from `done` on, and returns how many those are.
  STEP u32 play_window(const double* gain, const Stream& stream, u32 done, u32 count, u32& accepted) {
    u32 index = done + threadIdx.x;
    bool active = threadIdx.x < count;
    Proposal proposal = draw_branch_proposal(stream, index, tree.n);
    centre_root(proposal, index);
    Cut cut = make_cut(proposal, index, active);
    Guess guess{REJECTED, cut.source, cut.size};
    if (active) {
      find_pieces(cut);
      guess.outcome = decide(gain, cut, guess, false, cut.source_degree, cut.target_degree);
    }
    gained[own()] = 0;
    __syncthreads();
    u32 settled = settle(gain, cut, guess, count);
    require_progress(settled > 0);
    commit(cut, guess, count, settled);
    accepted += threadIdx.x < settled && guess.outcome == MOVED;
    return settled;
  }

  STEP u32 play(const double* gain, const Stream& stream, u32 begin, u32 end) {
    u32 accepted = 0;
    tree.in_stretches(stream, begin, end, [&](u32 done, u32 until) {
      while (done < until) done += play_window(gain, stream, done, min(THREADS, until - done), accepted);
      if (threadIdx.x == 0) tree.add_path_from(0);
      turn_path();
    });
    return accepted;
  }
};

CHAIN_KERNEL(branch_chain, BranchMoves)
