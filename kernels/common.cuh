// Types and memory shared by all kernels. One block works on one tree or graph.
//
// source.py joins a kernel's file with those that it includes, and defines THREADS (those of a
// block), REGISTERS (the most for a thread), WIDE (32-bit indices), SHARED_TIER (the hot arrays are
// in shared memory) and the constants of layout.py and streams.py.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

// A word holds two indices.
#if WIDE
typedef u32 Index;
typedef u64 Word;
#else
typedef u16 Index;
typedef u32 Word;
#endif
constexpr int HALF_WIDTH = 8 * sizeof(Index);

#define STEP __device__ __forceinline__
// Asking for room for so many blocks holds a thread to REGISTERS, which the host counts on. No GPU
// may be asked for more blocks than it can hold.
#define GPU_IS(major) (__CUDA_ARCH__ / 100 == (major))
#define MOST_BLOCKS (__CUDA_ARCH__ <= 720 || __CUDA_ARCH__ == 800 || GPU_IS(9) || GPU_IS(10) ? 32 : __CUDA_ARCH__ >= 890 ? 24 : 16)
// Each of a multiprocessor's four parts has 16384 registers, which it gives to whole warps.
#define BLOCKS_BY_REGISTERS (16384 / (32 * REGISTERS) * 128 / THREADS)
#define BLOCKS_TO_FIT (BLOCKS_BY_REGISTERS < MOST_BLOCKS ? BLOCKS_BY_REGISTERS : MOST_BLOCKS)
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS, BLOCKS_TO_FIT)
#define FOR_EACH(i, begin, end) for (u32 i = (begin) + threadIdx.x; i < (end); i += THREADS)

static_assert(THREADS % 32 == 0 && THREADS <= 1024, "a block is made of whole warps");

// Ends the launch with an error where a loop would otherwise wait for ever.
STEP void require_progress(bool is_made) {
  if (!is_made) __trap();
}

extern __shared__ __align__(16) u8 shared_memory[];

// Hands out arrays one after another. The host lists each kernel's requests as BlockArrays.
struct Arena {
  u8* next;
  bool is_shared;  // then 32 bits are enough, and the compiler can cheaply work an address out anew

  template <typename T>
  STEP T* take(u32 count) {
    u8* start = next;
    next += is_shared ? (count * (u32)sizeof(T) + 15) / 16 * 16 : ((u64)count * sizeof(T) + 15) / 16 * 16;
    return (T*)start;
  }
};

// The last parameters of every kernel.
#define SCRATCH_PARAMETERS u8 *scratch, u64 stride, u32 pieces, u32 claim_slots
#define OWN_MEMORY Memory{{shared_memory, true}, {scratch + blockIdx.x * stride, false}, pieces, claim_slots}

// Control arrays are always shared and cold arrays always global; the tier places the hot ones.
struct Memory {
  Arena control, cold;
  // The host chooses these two, so that they fill the shared memory that is left.
  u32 pieces;       // of an outer window (outer_window.cuh)
  u32 claim_slots;  // the length of the table of claims (rounds.cuh)

  STEP Arena& hot() { return SHARED_TIER ? control : cold; }

  // The array to work on: a copy in shared memory, or the batch's own row. A barrier must follow.
  template <typename T>
  STEP T* check_out(T* stored, u32 count) {
    if (!SHARED_TIER) return stored;
    T* copy = control.take<T>(count);
    FOR_EACH(i, 0, count) copy[i] = stored[i];
    return copy;
  }
};

template <typename T>
STEP void check_in(T* stored, const T* copy, u32 count) {
  if (stored != copy) FOR_EACH(i, 0, count) stored[i] = copy[i];
}

template <typename T>
STEP T* own_row(T* array, u64 width) {
  return array + blockIdx.x * width;
}

// CUDA has no atomic sum of 16 bits, so this adds to the word around them. The sum must stay in
// an index's range, so that nothing is carried into the other half.
STEP void add_to_index(Index* array, u32 i, u32 change) {
  if (WIDE)
    atomicAdd((u32*)array + i, change);
  else
    atomicAdd((u32*)array + i / 2, change << 16 * (i & 1));
}

// Node 0 is the root and its own parent.
struct Tree {
  Index *parent, *degree;
  u32 n;
};
