// Running totals across the threads of a block.

#include "common.cuh"

// This thread's stretch of 0..count, for passes that need a running total.
struct Stretch {
  u32 begin, end;

  STEP Stretch(u32 count) {
    // With an odd length, the threads of a warp meet different banks of shared memory.
    u32 length = (count + THREADS - 1) / THREADS | 1;
    begin = min(count, threadIdx.x * length), end = min(count, begin + length);
  }
};

// The sum of `own` over the earlier threads. `totals` has an entry for each thread.
template <typename T>
STEP T total_before(T* totals, T own) {
  T sum = own;
  for (u32 span = 1; span < THREADS; span *= 4) {
    totals[threadIdx.x] = sum;
    __syncthreads();
#pragma unroll
    for (u32 k = 1; k < 4; k++) sum += threadIdx.x >= k * span ? totals[threadIdx.x - k * span] : 0;
    __syncthreads();
  }
  return sum - own;
}
