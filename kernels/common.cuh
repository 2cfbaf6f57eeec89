// Types and memory shared by all kernels. One block works on one tree or graph.
//
// source.py joins a kernel's file with those that it includes, and defines THREADS (those of a
// block), WIDE (32-bit indices), SHARED_TIER (the hot arrays are in shared memory) and the
// constants of layout.py and streams.py.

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
// A thread is held to 64 registers only where shared memory has room for two of the largest blocks.
#define ROOMY_GPU (__CUDA_ARCH__ == 800 || __CUDA_ARCH__ == 900 || __CUDA_ARCH__ == 1000)
#define BLOCKS_TO_FIT ((ROOMY_GPU && SHARED_TIER && !WIDE ? 1024 : 512) / (THREADS < 64 ? 64 : THREADS))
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

  template <typename T>
  STEP T* take(u32 count) {
    u8* start = next;
    next += ((u64)count * sizeof(T) + 15) / 16 * 16;
    return (T*)start;
  }
};

// Control arrays are always shared and cold arrays always global; the tier places the hot ones.
struct Memory {
  Arena control, cold;

  STEP Memory(u8* scratch, u64 stride) : control{shared_memory}, cold{scratch + blockIdx.x * stride} {}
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

// Node 0 is the root and its own parent.
struct Tree {
  Index *parent, *degree;
  u32 n;
};
