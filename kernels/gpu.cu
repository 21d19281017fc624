// The CUDA entry point. The host puts team/gpu.h and one kernel's header before this, and defines
// KERNEL (say run_tabu) and ARGS (say TabuArgs<i32>).
extern __shared__ __align__(16) u8 shared_scratch[];

// One block, of one warp, runs each lane. Lanes share no writable memory. A lane's scratch memory
// is shared memory, unless the host found it too large and passes `global_scratch`.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
run_lanes(const ARGS args, i64 first_lane, u8* global_scratch, i64 scratch_bytes) {
    u8* scratch = global_scratch ? global_scratch + blockIdx.x * scratch_bytes : shared_scratch;
    KERNEL(args, first_lane + blockIdx.x, Scratch{scratch});
}
