// What NVRTC gives a kernel, for a host compiler. Like NVRTC it offers no standard header, and it
// has only what the kernels use, so that anything new must be given a meaning here first.
#pragma once

namespace emulator {
constexpr int WARP = 32;
enum class Meeting { BARRIER, BALLOT, SHUFFLE, SHUFFLE_UP, SHUFFLE_XOR, BLOCK_BARRIER, EXIT };

// Waits for the whole warp. Returns the value that each thread brought, then their lowest bits.
const unsigned long long* meet(Meeting kind, unsigned mask, unsigned long long value);

struct Index {
    unsigned x;
};
extern Index thread_index, block_index;
}  // namespace emulator

#define threadIdx emulator::thread_index
#define blockIdx emulator::block_index

#define __global__
#define __device__
#define __shared__
#define __forceinline__ inline
#define __align__(bytes)
#define __launch_bounds__(...)

// Turns the kernel's `extern __shared__` array into a pointer, so that each block can be given an
// allocation of exactly the size that the host asked for.
#define shared_scratch (*shared_memory)
extern unsigned char (*shared_memory)[];

inline int __popcll(unsigned long long word) { return __builtin_popcountll(word); }
inline int __ffsll(long long word) { return __builtin_ffsll(word); }

// Relaxed, as on a GPU: they order no other access.
inline int atomicAdd(int* to, int value) { return __atomic_fetch_add(to, value, __ATOMIC_RELAXED); }
inline unsigned long long atomicAdd(unsigned long long* to, unsigned long long value) {
    return __atomic_fetch_add(to, value, __ATOMIC_RELAXED);
}
inline unsigned atomicXor(unsigned* to, unsigned bits) {
    return __atomic_fetch_xor(to, bits, __ATOMIC_RELAXED);
}
inline int atomicExch(int* to, int value) {
    return __atomic_exchange_n(to, value, __ATOMIC_RELAXED);
}

inline void __syncwarp(unsigned mask) { emulator::meet(emulator::Meeting::BARRIER, mask, 0); }

inline void __syncthreads() { emulator::meet(emulator::Meeting::BLOCK_BARRIER, ~0u, 0); }

inline unsigned __ballot_sync(unsigned mask, int vote) {
    return unsigned(emulator::meet(emulator::Meeting::BALLOT, mask, vote != 0)[emulator::WARP]);
}

namespace emulator {
// It moves a value's bits, whatever its type.
template <class T> T shuffle(Meeting kind, unsigned mask, T value, unsigned source) {
    unsigned long long word = 0;
    static_assert(sizeof value <= sizeof word);
    __builtin_memcpy(&word, &value, sizeof value);
    word = meet(kind, mask, word)[source % WARP];
    __builtin_memcpy(&value, &word, sizeof value);
    return value;
}
}  // namespace emulator

template <class T> T __shfl_sync(unsigned mask, T value, int source) {
    return emulator::shuffle(emulator::Meeting::SHUFFLE, mask, value, source);
}

template <class T> T __shfl_up_sync(unsigned mask, T value, unsigned distance) {
    const unsigned own = threadIdx.x % emulator::WARP;
    const unsigned source = own < distance ? own : own - distance;
    return emulator::shuffle(emulator::Meeting::SHUFFLE_UP, mask, value, source);
}

template <class T> T __shfl_xor_sync(unsigned mask, T value, int bits) {
    return emulator::shuffle(emulator::Meeting::SHUFFLE_XOR, mask, value, threadIdx.x ^ bits);
}
