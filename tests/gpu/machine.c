// Runs a launch. Several blocks are resident at once, and threads are pre-empted at random at
// their accesses to memory. Registers and shared memory start as rubbish.
//
// It checks bounds, alignment and barriers, and if asked, races: two threads that use one byte
// with no barrier between them, unless both only read it or both are atomic and of one width. Threads
// of different blocks never have a barrier between them. A volatile access counts as atomic.

#include "machine.h"

#include <stdlib.h>
#include <string.h>

#define RESIDENT_BLOCKS 4
#define MOST_TURNS 16
#define SEVERAL 0xFFFFFFFFu

enum Fault { NO_FAULT, MISALIGNED, OUTSIDE_SHARED, OUTSIDE_GLOBAL, DIVERGENT_BARRIER, RACE, ENDLESS, TRAP };

// For each kind of access to a byte: the last block, its barriers so far, and its thread.
typedef struct History {
  struct { u32 block, barriers, thread; } last[3];
  u32 atomic_bytes;
} History;

typedef struct {
  u64 instructions, barriers, global_accesses, doubles;
} Counts;

Launch launch;
static Counts counts;
static int fault;
static u64 random_state;
static History **global_history;
static _Alignas(16) u8 nowhere[32];

static u32 random_below(u32 bound) {
  random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
  return (random_state >> 32) * bound >> 32;
}

static void *fail(int reason) {
  if (!fault) fault = reason;
  return nowhere;
}

static void note_access(Thread *t, History *byte, int access, int bytes) {
  int other_width = access == ATOMIC && byte->atomic_bytes != bytes;
  if (access == ATOMIC) byte->atomic_bytes = bytes;
  u32 block = t->block->number + 1, barriers = t->block->barriers;
  for (int other = READ; other <= ATOMIC; other++) {
    typeof(&byte->last[0]) last = &byte->last[other];
    int other_block = last->block && last->block != block;
    int other_thread = last->block == block && last->barriers == barriers && last->thread != t->number;
    if ((other_block || other_thread) && (other != access || access == WRITE || other_width)) fail(RACE);
    if (other == access)
      *last = (typeof(*last)){other_block ? SEVERAL : block, barriers, other_thread ? SEVERAL : t->number};
  }
}

void *shared_access(Thread *t, u64 address, int bytes, int access) {
  u64 offset = (u32)(address - SHARED_BASE);
  if (offset & (bytes - 1)) return fail(MISALIGNED);
  if (offset + bytes > launch.shared_bytes) return fail(OUTSIDE_SHARED);
  for (int i = 0; launch.check_races && i < bytes; i++)
    note_access(t, t->block->history + offset + i, access, bytes);
  return t->block->shared + offset;
}

void *global_access(Thread *t, u64 address, int bytes, int access) {
  if (address & (bytes - 1)) return fail(MISALIGNED);
  counts.global_accesses++;
  for (u64 k = 0; k < launch.allocation_count; k++) {
    u64 start = launch.allocations[2 * k], end = launch.allocations[2 * k + 1];
    if (address < start || address >= end || address + bytes > end) continue;
    if (launch.check_races && !global_history[k]) global_history[k] = calloc(end - start, sizeof(History));
    for (int i = 0; launch.check_races && i < bytes; i++)
      note_access(t, global_history[k] + (address - start) + i, access, bytes);
    return (void *)address;
  }
  return fail(OUTSIDE_GLOBAL);
}

void *generic_access(Thread *t, u64 address, int bytes, int access) {
  return (address >> 56 == SHARED_WINDOW >> 56 ? shared_access : global_access)(t, address, bytes, access);
}

u32 permute_bytes(u32 low, u32 high, u32 choices) {
  u32 result = 0;
  for (int i = 0; i < 4; i++, choices >>= 4) {
    u8 byte = ((u64)high << 32 | low) >> 8 * (choices & 7);
    result |= (u32)(choices & 8 ? (byte >> 7) * 255 : byte) << 8 * i;
  }
  return result;
}

static void run_blocks(u32 first, u32 count) {
  u32 total = count * launch.threads, ready_count = total;
  Block blocks[RESIDENT_BLOCKS] = {0};
  u64 *words = malloc(8ull * total * registers);
  Thread *threads = calloc(total, sizeof(Thread)), **ready = malloc(total * sizeof(Thread *));
  memset(words, 0xA7, 8ull * total * registers);
  for (u32 b = 0; b < count; b++) {
    blocks[b] = (Block){.number = first + b, .shared = malloc(launch.shared_bytes + 1),
                        .history = calloc(launch.shared_bytes + 1, sizeof(History))};
    for (u32 i = 0; i < launch.shared_bytes; i++) blocks[b].shared[i] = random_below(256);
  }
  for (u32 i = 0; i < total; i++) {
    threads[i] = (Thread){i % launch.threads, 0, 0, 0, words + (u64)i * registers, blocks + i / launch.threads};
    ready[i] = threads + i;
  }

  while (ready_count > 0 && !fault) {
    u32 chosen = random_below(ready_count);
    Thread *t = ready[chosen];
    int stop = run_thread(t, random_below(MOST_TURNS));
    if (t->instructions > 1ull << 31) fail(ENDLESS);
    if (stop == TRAPPED) fail(TRAP);
    if (stop == PREEMPTED) continue;
    ready[chosen] = ready[--ready_count];
    Block *block = t->block;
    stop == AT_BARRIER ? block->waiting++ : block->finished++;
    if (block->waiting + block->finished < launch.threads) continue;

    Thread *own = threads + (block - blocks) * launch.threads;
    for (Thread *each = own; each < own + launch.threads; each++) {
      counts.instructions += each->instructions, each->instructions = 0;
      counts.doubles += each->doubles, each->doubles = 0;
    }
    if (block->waiting == 0) continue;
    block->waiting = 0, block->barriers++, counts.barriers++;
    for (Thread *other = own; other < own + launch.threads; other++) {
      if (block->finished || other->resume_at != t->resume_at) fail(DIVERGENT_BARRIER);
      ready[ready_count++] = other;
    }
  }

  for (u32 b = 0; b < count; b++) free(blocks[b].shared), free(blocks[b].history);
  free(words), free(threads), free(ready);
}

// Returns a Fault.
int run_launch(const Launch *given, Counts *counted) {
  launch = *given, counts = (Counts){0}, fault = NO_FAULT, random_state = launch.seed;
  global_history = calloc(launch.allocation_count + 1, sizeof(History *));
  for (u32 first = 0; first < launch.blocks && !fault; first += RESIDENT_BLOCKS)
    run_blocks(first, at_most(launch.blocks - first, RESIDENT_BLOCKS));
  for (u64 k = 0; k < launch.allocation_count; k++) free(global_history[k]);
  free(global_history);
  *counted = counts;
  return fault;
}
