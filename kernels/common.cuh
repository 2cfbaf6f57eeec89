// Types and memory shared by all kernels. One block works on one tree.
//
// The launch code joins the files of this folder into one source, and defines WIDE (32-bit
// indices), SHARED_TIER (trees in shared memory) and the constants of layout.py and streams.py.

typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

#if WIDE
typedef u32 Index;
typedef u64 Word;
#else
typedef unsigned short Index;
typedef u32 Word;
#endif

#define STEP __device__ __forceinline__
#define KERNEL(threads) extern "C" __global__ void __launch_bounds__(threads, 1)
#define FOR_EACH(i, begin, end) for (u32 i = (begin) + threadIdx.x; i < (end); i += blockDim.x)

// The host harness supplies its own shared memory, has the address sanitizer watch the gaps,
// and counts how often proposals are evaluated.
#ifndef HOST_HARNESS
extern __shared__ __align__(16) u8 shared_memory[];
STEP void guard_gap(u8*, u8*) {}
STEP void note_attempt() {}
#endif

// Hands out arrays one after another. footprint.py repeats each kernel's requests to size them.
struct Arena {
  u8* next;

  template <typename T>
  STEP T* take(u64 count) {
    u8* start = next;
    next += (count * sizeof(T) + 15) / 16 * 16 + 16;
    guard_gap(start + count * sizeof(T), next);
    return (T*)start;
  }
};

// Control arrays are always shared and cold arrays always global; the tier places the hot ones.
struct Memory {
  Arena control, cold;

  STEP Memory(u8* scratch, u64 stride) : control{shared_memory}, cold{scratch + blockIdx.x * stride} {}
  STEP Arena& hot() { return SHARED_TIER ? control : cold; }
};

template <typename T>
STEP T* own_row(T* array, u64 width) {
  return array + blockIdx.x * width;
}

// A tree as a chain works on it: a copy in shared memory, or the batch's own rows.
struct Tree {
  Index *parent, *degree;
  u32 n;

  STEP void copy_from(const Tree& other) {
    FOR_EACH(v, 0, n) parent[v] = other.parent[v], degree[v] = other.degree[v];
  }
};

STEP Tree check_out(const Tree& stored, Memory& memory) {
  if (!SHARED_TIER) return stored;
  Tree tree{memory.hot().take<Index>(stored.n), memory.hot().take<Index>(stored.n), stored.n};
  tree.copy_from(stored);
  __syncthreads();
  return tree;
}

STEP void check_in(Tree& stored, const Tree& tree) {
  if (SHARED_TIER) stored.copy_from(tree);
}
