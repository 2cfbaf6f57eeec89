// What a kernel sees of CUDA when g++ compiles it, and how it is registered with runtime.cpp.
#pragma once
#include <cstddef>
#include <type_traits>
#include <utility>

#define HOST_HARNESS
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __align__(bytes) alignas(bytes)

struct Dimension { unsigned x; };
extern Dimension threadIdx, blockIdx, blockDim;
extern unsigned char* shared_memory;
void barrier(const char* file, int line);
void guard_gap(unsigned char* begin, unsigned char* end);
void note_attempt();
#define __syncthreads() barrier(__FILE__, __LINE__)

template <typename T> T min(T a, T b) { return b < a ? b : a; }
template <typename T> T max(T a, T b) { return a < b ? b : a; }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
  return (unsigned __int128)a * b >> 64;
}

// As on a GPU, atomics order nothing else, and exist only for 32 and 64 bits.
template <typename T, typename Change>
T atomically(T* place, Change change) {
  static_assert(sizeof(T) >= 4);
#ifdef COUNTING
  return std::exchange(*place, change(*place));
#else
  T old = __atomic_load_n(place, __ATOMIC_RELAXED);
  __atomic_store_n(place, change(old), __ATOMIC_RELAXED);
  return old;
#endif
}
template <typename T> T atomicAdd(T* p, T v) { return atomically(p, [=](T old) { return old + v; }); }
template <typename T> T atomicOr(T* p, T v) { return atomically(p, [=](T old) { return old | v; }); }
template <typename T> T atomicMin(T* p, T v) { return atomically(p, [=](T old) { return min(old, v); }); }
template <typename T> T atomicMax(T* p, T v) { return atomically(p, [=](T old) { return max(old, v); }); }
template <typename T> T atomicExch(T* p, T v) { return atomically(p, [=](T) { return v; }); }

struct Parameter { bool pointer; char kind; int bytes; };
void register_kernel(const char* name, int most_threads, void (*call)(void**), const Parameter*, int count);

template <typename T>
constexpr Parameter describe() {
  using Value = std::remove_pointer_t<T>;
  char kind = std::is_floating_point_v<Value> ? 'f' : std::is_signed_v<Value> ? 'i' : 'u';
  return {std::is_pointer_v<T>, kind, sizeof(Value)};
}

// The signature that Python checks arguments against comes from the compiler itself.
template <auto kernel> struct Registration;
template <typename... Types, void (*kernel)(Types...)>
struct Registration<kernel> {
  template <std::size_t... i>
  static void unpack(void** values, std::index_sequence<i...>) { kernel(*(Types*)values[i]...); }
  static void call(void** values) { unpack(values, std::index_sequence_for<Types...>()); }

  Registration(const char* name, int most_threads) {
    const Parameter parameters[] = {describe<Types>()...};
    register_kernel(name, most_threads, call, parameters, sizeof...(Types));
  }
};
