// Runs kernels for emulate_wheels.py, inside qemu or Wine. It tells where its memory is; then, for
// each request, fills that memory from standard input, calls the kernel, and sends the memory back.
typedef long long i64;
typedef int Kernel(void* arguments, i64* next_lane, i64 n_lanes, char* scratch);
#define MEMORY_BYTES (1ll << 31)

#ifdef _WIN32  // no C library, which Zig would take minutes to compile
void* GetStdHandle(int);
int ReadFile(void*, void*, unsigned, unsigned*, void*);
int WriteFile(void*, void*, unsigned, unsigned*, void*);
void* LoadLibraryA(const char*);
void* GetProcAddress(void*, const char*);
void* VirtualAlloc(void*, i64, unsigned, unsigned);
void ExitProcess(unsigned);
enum { STANDARD_INPUT = -10, STANDARD_OUTPUT = -11, COMMIT_AND_RESERVE = 0x3000, READ_WRITE = 4 };

static i64 read(int unused, char* bytes, i64 count) {
    unsigned done;
    return ReadFile(GetStdHandle(STANDARD_INPUT), bytes, count, &done, 0) ? done : 0;
}
static i64 write(int unused, char* bytes, i64 count) {
    unsigned done;
    return WriteFile(GetStdHandle(STANDARD_OUTPUT), bytes, count, &done, 0) ? done : 0;
}
#define exit ExitProcess
#define dlopen(path, mode) LoadLibraryA(path)
#define dlsym GetProcAddress
#define aligned_alloc(alignment, size) VirtualAlloc(0, size, COMMIT_AND_RESERVE, READ_WRITE)
#define main start
#else
#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>
#endif

static void transfer(int is_output, void* start, i64 count) {
    for (char* bytes = start; count;) {
        const i64 done = is_output ? write(1, bytes, count) : read(0, bytes, count);
        if (done <= 0) exit(0);
        bytes += done, count -= done;
    }
}

int main(void) {
    char* memory = aligned_alloc(4096, MEMORY_BYTES);
    transfer(1, &memory, sizeof memory);
    for (;;) {
        struct { char library[64], kernel[64]; i64 n_lanes, n_bytes; } request;
        transfer(0, &request, sizeof request);
        transfer(0, memory, request.n_bytes);
        void* library = dlopen(request.library, RTLD_NOW);
        if (!library) exit(1);
        Kernel* kernel = (Kernel*)dlsym(library, request.kernel);
        i64 next_lane = 0;
        int reply[2] = {kernel != 0, 0};
        if (kernel) reply[1] = kernel(memory, &next_lane, request.n_lanes, memory + request.n_bytes);
        transfer(1, reply, sizeof reply);
        transfer(1, memory, request.n_bytes);
    }
}
