// Philox4x32-10 and the draws built on it. streams.py says how a draw is addressed.

#include "common.cuh"

struct Stream {
  u64 seed;
  u32 purpose, tree;
  u64 number;
};

struct Block {
  u64 low, high;
};

STEP Block philox(const Stream& stream, u32 index) {
  u32 w0 = index, w1 = (u32)stream.number, w2 = stream.tree;
  u32 w3 = stream.purpose | (u32)(stream.number >> 32) << 8;
  u32 key0 = (u32)stream.seed, key1 = (u32)(stream.seed >> 32);
  for (int round = 0; round < 10; round++) {
    u32 high0 = __umulhi(w0, 0xD2511F53u), low0 = w0 * 0xD2511F53u;
    w0 = __umulhi(w2, 0xCD9E8D57u) ^ w1 ^ key0, w1 = w2 * 0xCD9E8D57u;
    w2 = high0 ^ w3 ^ key1, w3 = low0;
    key0 += 0x9E3779B9u, key1 += 0xBB67AE85u;
  }
  return {w0 | (u64)w1 << 32, w2 | (u64)w3 << 32};
}

STEP u64 draw_bits(const Stream& stream, u32 index) {
  Block block = philox(stream, index >> 1);
  return index & 1 ? block.high : block.low;
}

// (m + 1/2) / 2^52, for the upper 52 bits m. They become the mantissa of a number from 1 to 2, and
// the subtraction is exact. Most GPUs are slow in double precision, and this takes one operation.
STEP double fraction(u64 bits) { return __longlong_as_double(bits >> 12 | 0x3FFull << 52) - (1 - 0x1p-53); }

// Lemire's method: the attempts go on until one falls outside the remainder.
STEP u32 draw_below(Stream stream, u32 index, u32 bound) {
  for (stream.number = 0;; stream.number++) {
    u64 product = (u64)(u32)(draw_bits(stream, index >> 1) >> 32 * (index & 1)) * bound;
    if ((u32)product >= bound || (u32)product >= (0u - bound) % bound) return product >> 32;
  }
}

// Calls visit(i, draw_below(stream, i, bound_of(i))) for the four draws of a block, up to the count.
template <typename Bound, typename Visit>
STEP void for_four_draws(const Stream& stream, u32 four, u32 count, Bound bound_of, Visit visit) {
  Block block = philox(stream, four);
#pragma unroll
  for (u32 k = 0; k < 4; k++) {
    u32 i = 4 * four + k;
    u64 product = (u64)(u32)((k & 2 ? block.high : block.low) >> 32 * (k & 1)) * bound_of(i);
    if (i < count) visit(i, (u32)product >= bound_of(i) ? product >> 32 : draw_below(stream, i, bound_of(i)));
  }
}

// The same for all draws, which the threads of a block share out.
template <typename Bound, typename Visit>
STEP void for_each_draw(const Stream& stream, u32 count, Bound bound_of, Visit visit) {
  FOR_EACH(four, 0, (count + 3) / 4) for_four_draws(stream, four, count, bound_of, visit);
}

struct TwoNumbers {
  u32 first, second;
  bool fair;  // false in the remainder of the draw
};

STEP TwoNumbers two_below(u64 bits, u32 one, u32 other) {
  u64 middle = bits * one, rest = middle * other, ways = (u64)one * other;
  return {(u32)__umul64hi(bits, one), (u32)__umul64hi(middle, other), rest >= ways || rest >= (0 - ways) % ways};
}

// Not a number, so that no comparison holds.
#define NEVER __longlong_as_double(-1)

struct Proposal {
  u32 choice, target;
  double chance;  // NEVER in the remainder of the draw, which counts as a rejection

  STEP bool is_fair() const { return chance == chance; }
};

STEP Proposal proposal_of(Block block, u32 choices, u32 n) {
  TwoNumbers drawn = two_below(block.low, choices, n);
  // Short of registers, the compiler would work the 64-bit products out anew in every round.
  asm("" : "+r"(drawn.first), "+r"(drawn.second));
  return {drawn.first, drawn.second, drawn.fair ? fraction(block.high) : NEVER};
}

// On a tree of 16-bit indices, a proposal takes half a block, and its chance is what is left of it.
STEP Proposal draw_proposal(const Stream& stream, u32 index, u32 choices, u32 n) {
  if (WIDE) return proposal_of(philox(stream, index), choices, n);
  u64 bits = draw_bits(stream, index);
  return proposal_of({bits, bits * choices * n}, choices, n);
}

// `from` and `to` are the degrees of the source and the target.
STEP bool metropolis(const double* gain, u32 source, u32 from, u32 to, const Proposal& proposal) {
  return (source != proposal.target) & (proposal.chance * (gain - 1)[from] < gain[to]);
}
