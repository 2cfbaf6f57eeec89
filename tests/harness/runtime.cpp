// Serves launches over standard input and output, with each CUDA thread as a fiber.
//
// Between two barriers the threads run one by one, in a new random order each time. Every array
// is its own allocation, so the address sanitizer sees overruns. This file is never instrumented:
// the thread sanitizer hears only of the order that barriers impose.

#include "runtime.h"

#include <ucontext.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#ifdef ADDRESS
#include <sanitizer/asan_interface.h>
#endif
#ifdef THREAD
#include <sanitizer/tsan_interface.h>
#endif

Dimension threadIdx, blockIdx, blockDim;
unsigned char* shared_memory;

namespace {

constexpr int MOST_THREADS = 1024, STACK_BYTES = 1 << 16;

struct Fiber {
  ucontext_t context;
  char* stack;
  void* sanitizer;
  const char* file;  // of the barrier that it waits at; null once it has returned
  int line;
};

Fiber fibers[MOST_THREADS], scheduler;
void (*running)(void**);
void** running_values;
char meeting_points[2];
unsigned long long phase, barriers, attempts, loads, critical_loads;

std::map<std::string, void (*)(void**)>& kernels() {
  static std::map<std::string, void (*)(void**)> table;
  return table;
}

[[noreturn]] void fail(const char* message) {
  fprintf(stderr, "%s\n", message);
  _Exit(1);
}

void switch_to(Fiber& from, Fiber& to) {
#ifdef THREAD
  __tsan_switch_to_fiber(to.sanitizer, __tsan_switch_to_fiber_no_sync);
#endif
  swapcontext(&from.context, &to.context);
}

// Two points take turns, so that a thread hears nothing of one that has run ahead.
void arrive() {
#ifdef THREAD
  __tsan_release(&meeting_points[phase & 1]);
#endif
}

void depart() {
#ifdef THREAD
  __tsan_acquire(&meeting_points[~phase & 1]);
#endif
}

void fiber_main() {
  for (depart();; barrier(nullptr, 0)) running(running_values);
}

void create(Fiber& fiber) {
  getcontext(&fiber.context);
  fiber.context.uc_stack.ss_sp = fiber.stack = (char*)malloc(STACK_BYTES);
  fiber.context.uc_stack.ss_size = STACK_BYTES;
  makecontext(&fiber.context, fiber_main, 0);
  // Otherwise the address sanitizer wipes the whole stack's shadow at every switch.
  fiber.context.uc_stack = {};
#ifdef THREAD
  fiber.sanitizer = __tsan_create_fiber(0);
#endif
}

void run_block(std::mt19937& random) {
  std::vector<unsigned> order(blockDim.x);
  std::iota(order.begin(), order.end(), 0);
  for (unsigned thread : order)
    if (!fibers[thread].stack) create(fibers[thread]);
  arrive();
  for (phase++;; barriers++) {
    std::shuffle(order.begin(), order.end(), random);
    unsigned long long most_loads = 0;
    for (unsigned thread : order) {
      threadIdx.x = thread, loads = 0;
      switch_to(scheduler, fibers[thread]);
      most_loads = std::max(most_loads, loads);
    }
    critical_loads += most_loads, phase++;
    for (unsigned thread : order)
      if (fibers[thread].file != fibers[0].file || fibers[thread].line != fibers[0].line)
        fail("divergent barrier");
    if (!fibers[0].file) return depart();
  }
}

struct Argument {
  void* data;
  size_t bytes;
  int pointer;
};

bool serve() {
  char name[64];
  unsigned blocks, seed, count;
  size_t shared;
  if (scanf("%63s %u %u %zu %u %u", name, &blocks, &blockDim.x, &shared, &seed, &count) != 6) return false;
  std::vector<Argument> arguments(count);
  std::vector<void*> values;
  for (Argument& argument : arguments) {
    if (scanf("%d %zu", &argument.pointer, &argument.bytes) != 2 || getchar() != '\n') fail("bad request");
    argument.data = malloc(argument.bytes);
    if (fread(argument.data, 1, argument.bytes, stdin) != argument.bytes) fail("short request");
    values.push_back(argument.pointer ? &argument.data : argument.data);
  }
  std::mt19937 random(seed);
  running = kernels().at(name), running_values = values.data();
  barriers = attempts = critical_loads = 0;
  for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++) {
    shared_memory = (unsigned char*)malloc(shared);
    std::generate_n(shared_memory, shared, std::ref(random));
    run_block(random);
    free(shared_memory);
  }
  printf("%llu %llu %llu\n", barriers, attempts, critical_loads);
  for (Argument& argument : arguments) {
#ifdef ADDRESS
    __asan_unpoison_memory_region(argument.data, argument.bytes);
#endif
    if (argument.pointer) fwrite(argument.data, 1, argument.bytes, stdout);
    free(argument.data);
  }
  return fflush(stdout) == 0;
}

}  // namespace

void barrier(const char* file, int line) {
  Fiber& fiber = fibers[threadIdx.x];
  fiber.file = file, fiber.line = line;
  arrive();
  switch_to(fiber, scheduler);
  depart();
}

void guard_gap(unsigned char* begin, unsigned char* end) {
#ifdef ADDRESS
  __asan_poison_memory_region(begin, end - begin);
#endif
}

void note_attempt() { attempts++; }

void register_kernel(const char* name, int most_threads, void (*call)(void**), const Parameter* parameters, int count) {
  kernels()[name] = call;
  printf("%s %d", name, most_threads);
  for (int i = 0; i < count; i++)
    printf(" %s%c%d", parameters[i].pointer ? "*" : "", parameters[i].kind, parameters[i].bytes);
  printf("\n");
}

#ifdef COUNTING
// The thread sanitizer's hooks, put to another use: counting loads from shared and global memory.
static void count_load(char* address) {
  char* stack = fibers[threadIdx.x].stack;
  bool own = address >= stack && address < stack + STACK_BYTES;
  loads += !own && address != (char*)&threadIdx && address != (char*)&blockDim && address != (char*)&blockIdx;
}
#define HOOKS(bytes)                                                         \
  extern "C" void __tsan_read##bytes(char* address) { count_load(address); } \
  extern "C" void __tsan_write##bytes(char*) {}
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16) HOOKS(_range)
extern "C" void __tsan_init() {}
extern "C" void __tsan_func_entry(void*) {}
extern "C" void __tsan_func_exit() {}
#endif

int main() {
#ifdef THREAD
  scheduler.sanitizer = __tsan_get_current_fiber();
#endif
  printf("\n"), fflush(stdout);
  while (serve()) {}
  _Exit(0);
}
