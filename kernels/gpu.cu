// The CUDA entry point. The host puts team/gpu.h and one kernel's header before this, and defines
// KERNEL (say run_tabu), ARGS (say TabuArgs<i32>), WARPS and IN_SHARED.
extern __shared__ __align__(16) u8 shared_scratch[];

// No block is this large. To be ready for one, the compiler keeps a thread to 96 registers.
constexpr int LARGEST_BLOCK = 640;

// One block runs each lane, and lanes share no writable memory. Where a lane's scratch memory lies
// is settled when compiling: loads that might be of either kind take far more registers.
extern "C" __global__ void __launch_bounds__(LARGEST_BLOCK, 1)
run_lanes(const ARGS args, i64 first_lane, u8* global_scratch, i64 scratch_bytes) {
    u8* scratch = IN_SHARED ? shared_scratch : global_scratch + blockIdx.x * scratch_bytes;
    KERNEL(args, first_lane + blockIdx.x, Scratch{scratch, shared_scratch});
}
