// What a translated kernel needs of the machine that runs it (machine.c).

#include <stdint.h>

typedef uint8_t u8, b8;
typedef uint16_t u16, b16;
typedef uint32_t u32, b32;
typedef uint64_t u64, b64;
typedef int8_t s8;
typedef int16_t s16;
typedef int32_t s32;
typedef int64_t s64;
typedef unsigned __int128 u128;
typedef __int128 s128;
typedef _Bool pred;

// Shared addresses start above 0, and generic pointers to them carry a mark.
#define SHARED_BASE 1024
#define SHARED_WINDOW (0x7eull << 56)

enum Stop { PREEMPTED, AT_BARRIER, FINISHED, TRAPPED };
enum Access { READ, WRITE, ATOMIC };

typedef struct {
  u32 blocks, threads, shared_bytes, check_races;
  void **arguments;
  u64 seed;
  // The start and the end of each allocation of global memory.
  u64 *allocations, allocation_count;
} Launch;

typedef struct {
  u32 number, barriers, waiting, finished;
  u8 *shared;
  struct History *history;
} Block;

typedef struct {
  u32 number, resume_at;
  u64 instructions, doubles, *registers;
  Block *block;
} Thread;

extern Launch launch;
extern const int registers;
// Runs a thread until it stops, or has made `turns` accesses to memory.
int run_thread(Thread *t, int turns);

void *shared_access(Thread *t, u64 address, int bytes, int access);
void *global_access(Thread *t, u64 address, int bytes, int access);
void *generic_access(Thread *t, u64 address, int bytes, int access);
u32 permute_bytes(u32 low, u32 high, u32 choices);

#define as_double(x) (((union { u64 word; double real; }){.word = (x)}).real)
#define as_word(x) (((union { u64 word; double real; }){.real = (x)}).word)
#define at_most(x, most) ((u32)(x) < (most) ? (u32)(x) : (most))
#define low_bits(count) (((u128)1 << at_most((u8)(count), 64)) - 1)
