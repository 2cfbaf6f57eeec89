// Branch moves on a tree that is too large for shared memory.
//
// A climb through global memory is slow, but climbs soon meet, and the more of them there are, the
// sooner. So an outer window takes thousands of proposals at once:
//
// 1. `cut` their edges. Of the proposals on one edge, the first to come owns the piece below it.
// 2. `detach` the pieces, by climbs from all sources and targets, which find the piece of each.
// 3. The windows of branch.cu are played on the tree of pieces, which fits in shared memory.
// 4. `attach` the pieces by the same climbs, and `hang` each one from its new edge.
//
// Proposal j of the outer window may own the piece and the edge j + 1, and node 0 is in piece 0. Its
// climb 2 j starts from its source, and its climb 2 j + 1 from its target. A piece's top is its
// highest node. branch.cu says what the other members are for.

#include "trees/sized_tree.cuh"

// A node of the real tree, whose root is node 0. One access to memory fetches all of it.
struct alignas(16) RealNode {
  // From the top: 24 bits of size, 16 that count the climbs that have come here, and 24 of parent.
  u64 word;
  // Of the edge that has this node's number as its name. Mostly that is the node itself.
  u32 child_of_edge;
  // For climbs that end here: the stamp of the outer window that wrote it, plus a link.
  u32 link;

  static constexpr u64 ONE_CLIMB = 1ull << 24;
  STEP static u64 of_size(u32 size) { return (u64)size << 40; }
  STEP static u32 size_in(u64 word) { return word >> 40; }
  STEP static u32 climbs_in(u64 word) { return word >> 24 & 0xFFFF; }
  STEP static u32 parent_in(u64 word) { return word & (ONE_CLIMB - 1); }
};

// The host chooses how many pieces there are. Arrays of a fixed length need fewer registers.
constexpr u32 MOST_PIECES = PIECES_A_THREAD * THREADS, MOST_CLIMBS = 2 * MOST_PIECES;

// A link names a piece if it has this bit, and otherwise a climb that went further.
constexpr u32 IS_PIECE = 1 << 15, NO_LINK = 0xFFFF, STAMP_UNIT = 1 << 16;
static_assert(MOST_CLIMBS <= IS_PIECE, "a link has to name any climb");
static_assert(MOST_PIECES + MOST_CLIMBS < 1 << 16, "all cuts and climbs may be counted at one node");

struct TreeOfPieces : SizedTree {
  struct alignas(Word) Site {
    Index node, piece;

    STEP Site(u32 node = 0, u32 holder = 0) : node(node), piece(holder) {}
    STEP u32 holder() const { return piece; }
  };

  struct alignas(4) Choice {
    u16 edge, target_piece;
  };

  struct Climb {
    u32 node, size;
  };

  Ends* ends;       // by edge
  Choice* choices;  // by proposal, as are the next three
  Index* names;     // of its real edge
  Index* tops;      // the child at its edge, when that was cut
  Index* sizes;     // the nodes below that edge if the proposal owns it, or else 0
  Index* starts;    // by climb, as are the next two
  Index* loads;     // the size that it takes away or adds
  Index* stops;     // the node where it met another, if that had left no link yet
  RealNode* real;
  Index* real_edge_above;
  u32 first, count;  // the outer window's proposals
  u32 stamp;         // counts the outer windows of a sweep

  STEP TreeOfPieces(const Tree& stored, Memory& memory, Peeled& peeled, bool fresh)
      : SizedTree(stored, memory.pieces, MOST_PIECES, memory, peeled), ends(memory.cold.take<Ends>(MOST_PIECES)),
        choices(memory.cold.take<Choice>(MOST_PIECES)), names(memory.cold.take<Index>(MOST_PIECES)),
        tops(memory.cold.take<Index>(MOST_PIECES)), sizes(memory.cold.take<Index>(MOST_PIECES)),
        starts(memory.cold.take<Index>(MOST_CLIMBS)), loads(memory.cold.take<Index>(MOST_CLIMBS)),
        stops(memory.cold.take<Index>(MOST_CLIMBS)), real(memory.cold.take<RealNode>(n)),
        real_edge_above(memory.cold.take<Index>(n)) {
    if (fresh) count_sizes(stored, peeled, [&](u32 v, u32 above, u32 size) { hang_real(v, above, size); });
    __syncthreads();
  }

  template <typename Play>
  STEP void in_stretches(const Stream& stream, u32 done, u32 end, Play play) {
    if (done == 0) FOR_EACH(v, 0, n) real[v].child_of_edge = real_edge_above[v] = v, real[v].link = 0;
    __syncthreads();
    // An earlier launch may have begun the sweep.
    stamp = real[0].link / STAMP_UNIT * STAMP_UNIT;
    __syncthreads();
    for (first = done; first < end; first += count) {
      count = min(nodes - 1, end - first), stamp += STAMP_UNIT;
      // A sweep has far fewer outer windows than there are stamps.
      require_progress(stamp != 0);
      name_edges();
      cut(stream);
      detach();
      join_pieces();
      play(first, first + count);
      share_out_sizes();
      attach();
      FOR_EACH(j, 0, count) if (sizes[j]) hang_piece(j);
      __syncthreads();
    }
  }

  STEP u32 edge_of(const Proposal&, u32 index) const { return choices[index - first].edge; }
  STEP Site target_of(const Proposal& proposal, u32 index) const {
    return {proposal.target, choices[index - first].target_piece};
  }
  STEP Ends ends_of(u32 edge, u32) const { return ends[edge]; }
  STEP void move_upper_end(u32 edge, u32 node) { ends[edge].upper = node; }
  STEP void swap_ends(u32 edge) {
    Ends old = ends[edge];
    ends[edge] = {old.upper, old.lower};
  }

  // A top counts as reached already, so that all climbs end there.
  STEP void cut(const Stream& stream) {
    if (threadIdx.x == 0) real[0].word = RealNode::ONE_CLIMB, real[0].link = stamp | IS_PIECE;
    FOR_EACH(j, 0, count) {
      Proposal proposal = draw_branch_proposal(stream, first + j, n);
      u32 name = real_edge_of(proposal), child = real[name].child_of_edge;
      u64 word = atomicAdd(&real[child].word, RealNode::ONE_CLIMB);
      bool owns = RealNode::climbs_in(word) == 0;
      u32 source = RealNode::parent_in(word), size = owns ? RealNode::size_in(word) : 0;
      if (owns) real[child].link = stamp | IS_PIECE | j + 1;
      ends[j + 1] = {(Index)child, (Index)source};
      names[j] = name, tops[j] = child, sizes[j] = size;
      // Any other proposal on the edge starts from the top itself, and so finds the owner's piece.
      starts[2 * j] = owns ? source : child, starts[2 * j + 1] = proposal.target;
    }
    __syncthreads();
  }

  // Repeats step(climb, its number) for as long as that returns true. A thread begins its next
  // climb as soon as one ends, and has fetched it before.
  template <typename LoadOf, typename Step>
  STEP void climb_all(LoadOf load_of, Step step) {
    auto fetch = [&](u32 number) { return number < 2 * count ? Climb{starts[number], load_of(number)} : Climb{}; };
    u32 number = threadIdx.x;
    for (Climb climb = fetch(number), next = fetch(number + THREADS); number < 2 * count;)
      if (!step(climb, number)) number += THREADS, climb = next, next = fetch(number + THREADS);
    __syncthreads();
  }

  // By climb. They take the place of the tree of pieces, until that is made.
  STEP u16* links() const { return (u16*)words; }

  // Only the first climb to reach a node goes on from it. Each takes away the size that it comes
  // from, so that a node keeps just the branches that no climb came from.
  STEP void detach() {
    auto cut_size = [&](u32 number) -> u32 { return number & 1 ? 0 : sizes[number / 2]; };
    climb_all(cut_size, [&](Climb& climb, u32 number) {
      u64 word = atomicAdd(&real[climb.node].word, RealNode::ONE_CLIMB - RealNode::of_size(climb.size));
      bool is_first = RealNode::climbs_in(word) == 0;
      volatile u32& link = real[climb.node].link;
      if (is_first) {
        link = stamp | number;
      } else {
        // The link is in the cache now. If the first climb has yet to write it, nobody waits.
        u32 found = min(link ^ stamp, NO_LINK);
        links()[number] = found;
        if (found == NO_LINK) stops[number] = climb.node;
      }
      climb = {RealNode::parent_in(word), RealNode::size_in(word)};
      return is_first;
    });
  }

  // Makes the tree of pieces.
  STEP void join_pieces() {
    FOR_EACH(number, 0, 2 * count)
      if (links()[number] == NO_LINK) links()[number] = real[stops[number]].link ^ stamp;
    __syncthreads();
    // A link leads to a climb that ended higher up, so this comes to an end.
    auto piece_of = [&](u32 number) {
      u32 link = links()[number];
      while (!(link & IS_PIECE)) link = links()[link];
      return (u16)(link ^ IS_PIECE);
    };
    FOR_EACH(j, 0, count) choices[j] = {piece_of(2 * j), piece_of(2 * j + 1)};
    __syncthreads();
    FOR_EACH(piece, 0, nodes) {
      u32 j = piece - 1, size = j < count ? sizes[j] : 0;
      // An owner has found the piece above its edge, and any other proposal its edge.
      hang(piece, size ? choices[j].edge : 0, size);
      if (size) choices[j].edge = piece;
    }
    __syncthreads();
  }

  // Each edge's new size is due at its upper end. Mostly a climb of its owner starts there.
  STEP void share_out_sizes() {
    FOR_EACH(j, 0, count) {
      u32 size = sizes[j] ? size_of(child_of[j + 1]) : 0, upper = ends[j + 1].upper;
      bool is_at_source = upper == starts[2 * j], is_at_target = !is_at_source && upper == starts[2 * j + 1];
      loads[2 * j] = is_at_source ? size : 0, loads[2 * j + 1] = is_at_target ? size : 0;
      if (size && !is_at_source && !is_at_target) atomicAdd(&real[upper].word, RealNode::of_size(size));
    }
    __syncthreads();
  }

  // Only the last climb to reach a node goes on from it, with the node's whole new size.
  STEP void attach() {
    climb_all([&](u32 number) -> u32 { return loads[number]; }, [&](Climb& climb, u32) {
      u64 word = atomicAdd(&real[climb.node].word, RealNode::of_size(climb.size) - RealNode::ONE_CLIMB);
      climb = {RealNode::parent_in(word), climb.size + RealNode::size_in(word)};
      return RealNode::climbs_in(word) == 1;
    });
  }

  STEP void hang_real(u32 v, u32 above, u32 size) { real[v].word = RealNode::of_size(size) | above; }

  // Hangs the piece that proposal j owns. If it now hangs from another edge, the path from that
  // edge's lower end to the old top turns round.
  STEP void hang_piece(u32 j) {
    u32 piece = j + 1, edge = edge_above[piece], whole = size_of(piece), top = tops[j];
    Ends hung = ends[edge];
    if (edge == piece && hung.lower == top) {
      hang_real(top, hung.upper, whole);
      if (hung.upper != starts[2 * j]) parent[top] = hung.upper;
      return;
    }
    u32 name = names[edge - 1];
    for (u32 v = hung.lower, above = hung.upper, size = whole; true;) {
      u64 old = real[v].word;
      u32 old_name = real_edge_above[v];
      hang_real(v, above, size);
      parent[v] = above, real_edge_above[v] = name, real[name].child_of_edge = v;
      if (v == top) return;
      above = v, v = RealNode::parent_in(old), name = old_name, size = whole - RealNode::size_in(old);
    }
  }
};
