// One block, with a fiber for each thread. Between two meetings (a barrier, shuffle or ballot) each
// thread runs alone, and their order is drawn afresh every time. So is the order of the warps, each
// of which runs on until it needs the others.
#pragma once
#include <dlfcn.h>
#include <sys/mman.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "builtins.h"
#include "context.h"
#include "memory.h"
#include "races.h"

namespace emulator {

class Block {
public:
    static inline Block* running;

    Block(void (*kernel)(const char*), const char* parameters, int n_threads, size_t shared_bytes)
        : kernel(kernel), parameters(parameters), shared(allocate_poisoned(shared_bytes, 16)),
          threads(n_threads), warps(n_threads / WARP) {}

    // Only now does the host see the block's writes. So if all blocks of a launch live until its
    // end, nothing orders one after another, and races between them are found too.
    ~Block() {
        races::observe(&finished);
        for (Thread& thread : threads) races::end_thread(thread.identity);
        std::free(shared);
    }

    void run(unsigned index, std::minstd_rand& random) {
        running = this;
        block_index.x = index;
        shared_memory = (unsigned char(*)[])shared;
        host_identity = races::current_thread();
        char* stacks = (char*)mmap(nullptr, threads.size() * STACK_BYTES, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (stacks == MAP_FAILED) fault("the host is out of memory");
        for (size_t t = 0; t < threads.size(); ++t) {
            // Staggered, or the tops of all stacks would compete for the same cache lines.
            const size_t bytes = STACK_BYTES - t % WARP * 320;
            threads[t].context.prepare(stacks + t * STACK_BYTES, bytes, start);
            threads[t].identity = races::new_thread();
        }
        std::vector<int> order(warps.size());
        std::iota(order.begin(), order.end(), 0);
        do {
            std::shuffle(order.begin(), order.end(), random);
            for (int w : order) run_warp(w, random);
            for (int w : order)
                if (threads[w * WARP].waits_at != threads[0].waits_at)
                    fault("the block diverged: not all warps reached its barrier");
        } while (threads[0].waits_at != Meeting::EXIT);
        munmap(stacks, threads.size() * STACK_BYTES);
    }

    // CUDA promises that a barrier orders memory. It does not say so of a shuffle or a ballot.
    const unsigned long long* meet(Meeting kind, unsigned mask, unsigned long long value,
                                   void* caller = nullptr) {
        if (mask != ~0u) fault("only masks of the whole warp are emulated");
        Thread& thread = threads[thread_index.x];
        thread.waits_at = kind;
        thread.value = value;
        thread.caller = caller;
        // Two tokens in turn: a thread may reach the next barrier before another has left this.
        Warp& warp = warps[thread_index.x / WARP];
        char* token = nullptr;
        if (kind == Meeting::BARRIER) token = &warp.barrier_tokens[thread.barriers++ % 2];
        if (kind == Meeting::BLOCK_BARRIER) token = &barrier_tokens[thread.block_barriers++ % 2];
        if (token) races::publish(token);
        races::run_as(host_identity);
        thread.context.switch_to(host);
        if (token) races::observe(token);
        return warp.exchanged;
    }

private:
    static constexpr size_t STACK_BYTES = 128 << 10;

    struct Thread {
        Context context;
        void* identity;
        Meeting waits_at;
        unsigned long long value;
        void* caller;
        unsigned barriers = 0, block_barriers = 0;
    };

    struct Warp {
        unsigned long long exchanged[WARP + 1];
        char barrier_tokens[2];
    };

    static void start() {
        running->kernel(running->parameters);
        races::publish(&running->finished);
        running->meet(Meeting::EXIT, ~0u, 0);
    }

    void resume(int t) {
        thread_index.x = t;
        races::run_as(threads[t].identity);
        host.switch_to(threads[t].context);
    }

    void run_warp(int w, std::minstd_rand& random) {
        int order[WARP];
        std::iota(order, order + WARP, w * WARP);
        do {
            for (int k = 1; k < WARP; ++k) std::swap(order[k], order[random() * (k + 1ull) >> 31]);
            for (int t : order) resume(t);
            hold_meeting(&threads[w * WARP], warps[w].exchanged);
        } while (threads[w * WARP].waits_at < Meeting::BLOCK_BARRIER);
    }

    static void show_place(const Thread& thread) {
        Dl_info module;
        if (thread.caller && dladdr(thread.caller, &module))
            std::fprintf(stderr, "a thread waits at: addr2line -ie %s %#tx\n", module.dli_fname,
                         (char*)thread.caller - (char*)module.dli_fbase - 1);
    }

    static void hold_meeting(const Thread* members, unsigned long long* exchanged) {
        unsigned long long votes = 0;
        for (int t = 0; t < WARP; ++t) {
            if (members[t].waits_at != members[0].waits_at) {
                show_place(members[0]), show_place(members[t]);
                fault("the warp diverged: not all threads reached a barrier, shuffle or ballot");
            }
            exchanged[t] = members[t].value;
            votes |= (members[t].value & 1) << t;
        }
        exchanged[WARP] = votes;
    }

    void (*const kernel)(const char*);
    const char* const parameters;
    void* const shared;
    std::vector<Thread> threads;
    std::vector<Warp> warps;
    Context host;
    void* host_identity;
    char barrier_tokens[2], finished;
};

}  // namespace emulator
