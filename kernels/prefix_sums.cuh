// Running totals across the threads of a block.

#include "common.cuh"

// This thread's stretch of 0..count, for passes that need a running total.
struct Stretch {
  u32 begin, end;

  STEP Stretch(u32 count) {
    u32 length = (count + THREADS - 1) / THREADS;
    begin = min(count, threadIdx.x * length), end = min(count, begin + length);
  }
};

STEP u32 total_before(u32* totals, u32 own) {
  totals[threadIdx.x] = own;
  __syncthreads();
  u32 sum = 0;
  for (u32 thread = 0; thread < threadIdx.x; thread++) sum += totals[thread];
  __syncthreads();
  return sum;
}
