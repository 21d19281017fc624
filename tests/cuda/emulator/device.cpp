// The emulated GPU: a process that allocates, copies and launches as driver.py tells it to. Being
// a process, it can carry a sanitizer and can crash, and the host cannot touch its memory.
#include <dlfcn.h>
#include <sys/time.h>

#include <csignal>
#include <cstdint>
#include <deque>
#include <string>

#include "block.h"

emulator::Index emulator::thread_index, emulator::block_index;
unsigned char (*shared_memory)[];

const unsigned long long* emulator::meet(Meeting kind, unsigned mask, unsigned long long value) {
    return Block::running->meet(kind, mask, value, __builtin_return_address(0));
}

namespace {
enum Command : int64_t { ALLOCATE, FREE, WRITE, READ, LAUNCH };
constexpr int ENDLESS_SECONDS = 60;  // of processor time, so that a busy machine does no harm

void receive(void* to, size_t bytes) {
    if (std::fread(to, 1, bytes, stdin) != bytes) std::_Exit(0);
}

int64_t receive_word() {
    int64_t word;
    receive(&word, sizeof word);
    return word;
}

std::string receive_bytes() {
    std::string bytes(receive_word(), 0);
    receive(bytes.data(), bytes.size());
    return bytes;
}

void send(const void* from, size_t bytes) {
    std::fwrite(from, 1, bytes, stdout);
    std::fflush(stdout);
}

void send_word(int64_t word) { send(&word, sizeof word); }

void launch(std::minstd_rand& random) {
    const int64_t n_blocks = receive_word(), n_threads = receive_word();
    const int64_t shared_bytes = receive_word();
    const std::string path = receive_bytes(), parameters = receive_bytes();
    void* module = dlopen(path.c_str(), RTLD_NOW);
    if (!module) fault(dlerror());
    if (((long (*)())dlsym(module, "parameter_bytes"))() != long(parameters.size()))
        fault("the parameters are not the size that the kernel takes");
    const auto kernel = (void (*)(const char*))dlsym(module, "run_thread");

    const itimerval watchdog{{0, 0}, {ENDLESS_SECONDS, 0}};
    setitimer(ITIMER_VIRTUAL, &watchdog, nullptr);
    std::deque<unsigned> order(n_blocks);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), random);
    std::deque<emulator::Block> blocks;
    for (unsigned index : order)
        blocks.emplace_back(kernel, parameters.data(), n_threads, shared_bytes).run(index, random);
}
}  // namespace

int main() {
    std::signal(SIGINT, SIG_IGN);  // Ctrl-C is for the host
    std::minstd_rand random(receive_word());
    for (;;) {
        const int64_t command = receive_word();
        if (command == ALLOCATE) {
            send_word(int64_t(allocate_poisoned(receive_word(), 256)));
        } else if (command == LAUNCH) {
            launch(random);
            send_word(0);
        } else {
            void* address = (void*)receive_word();
            if (command == FREE) std::free(address);
            if (command == WRITE) receive(address, receive_word());
            if (command == READ) send(address, receive_word());
        }
    }
}
