// Objects of which a team has one, in its near memory.
//
// A GPU keeps an object in registers only if no call is given its address. Otherwise each thread
// has a copy on its stack, and a block's copies of a large one overflow the cache.
#pragma once
#include "team/warps.h"

// Near memory grows by this for each warp after the first, to hold its Uniform values.
constexpr int NEAR_BYTES_PER_WARP = 256;

// One thread acts, once all have read what it changes and before any reads it again.
template <class Act> LANE_FN void alone(Act act) {
    sync();
    if (thread() == 0) act();
    sync();
}

// Kernels have no <new>.
struct Address {
    u8* bytes;
};
LANE_FN void* operator new(decltype(sizeof 0), Address address) { return address.bytes; }

// The whole team calls this. One thread runs the constructor, which therefore shares no loop.
template <class Object, class... Given> LANE_FN Object& construct(u8* bytes, Given&... given) {
    alone([&] { new (Address{bytes}) Object(given...); });
    return *(Object*)bytes;
}

// A member that changes, and that all threads compute alike. Any thread may read it; the whole team
// assigns to it. Each warp has a copy, so that none waits for another.
template <class V> struct Uniform {
    V copies[WARPS];

    LANE_FN Uniform(V value = {}) { ROLLED for (int w = 0; w < WARPS; ++w) copies[w] = value; }

    LANE_FN const V& operator*() const { return copies[warp()]; }
    LANE_FN const V* operator->() const { return &**this; }
    LANE_FN operator V() const { return **this; }

    LANE_FN void operator=(V value) {
        sync_warp();  // all have read the old value
        if (thread_in_warp() == 0) copies[warp()] = value;
        sync_warp();
    }
    LANE_FN void operator=(const Uniform& other) { *this = *other; }
    LANE_FN void operator+=(V change) { *this = **this + change; }
};
