// What the kernels ask of a compiler: C++17, vector types and the C library's headers.
#include <stdlib.h>

typedef int Vec __attribute__((vector_size(16)));

void larger(Vec* a, const Vec* b) {
    if constexpr (sizeof(void*) == 8) *a = *a > *b ? *a : *b;
}
