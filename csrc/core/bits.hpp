// Bit strings, and short sums that are too small to gain from vector instructions.
#pragma once

#include <cstddef>
#include <cstdint>

namespace soici {

// An integral or a matrix element below this many Eh is a zero that rounding has missed.
constexpr double ROUNDING = 1e-11;

inline int popcount(uint64_t bits) { return __builtin_popcountll(bits); }
inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
inline uint64_t bit(int index) { return uint64_t{1} << (index & 63); }
inline size_t in_fours(size_t count) { return (count + 3) / 4 * 4; }

inline void prefetch(const void* address) { __builtin_prefetch(address); }

// Unless it is inlined at once, GCC takes a function that only prefetches for one with no effect.
template <class Real>
__attribute__((always_inline)) inline void prefetch_row(const Real* first, size_t count) {
    __builtin_prefetch(first, 0, 2);
    __builtin_prefetch(first + count / 2, 0, 2);
    __builtin_prefetch(first + count - 1, 0, 2);
}

inline size_t power_of_two(size_t least) {
    return least <= 16 ? 16 : size_t{2} << (63 - __builtin_clzll(least - 1));
}

// A bijection in which every input bit moves every output bit.
inline uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9e3779b97f4a7c15ULL;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9ULL;
    return x ^ (x >> 32);
}

// matrix[shells[j] * stride + shells[i]] for i < j < n, with i running fastest. Unrolled, the
// triangle costs one mispredicted branch and not one a row.
template <class T>
inline void gather_pairs(const T* matrix, size_t stride, const uint16_t* shells, int n, T* out) {
#pragma GCC unroll 11
    for (int j = 1; j < 12; ++j) {
        if (j >= n) return;
#pragma GCC unroll 11
        for (int i = 0; i < j; ++i) *out++ = matrix[shells[j] * stride + shells[i]];
    }
    for (int j = 12; j < n; ++j)
        for (int i = 0; i < j; ++i) *out++ = matrix[shells[j] * stride + shells[i]];
}

// The sum of row[places[k]], in four parts that do not wait for each other.
inline double gather_sum(const double* row, const uint16_t* places, int n) {
    double a = 0, b = 0, c = 0, d = 0;
    int k = 0;
    for (; k + 4 <= n; k += 4) {
        a += row[places[k]];
        b += row[places[k + 1]];
        c += row[places[k + 2]];
        d += row[places[k + 3]];
    }
    for (; k < n; ++k) a += row[places[k]];
    return (a + b) + (c + d);
}

inline double dot(const double* a, const double* b, int n) {
    double even = 0, odd = 0;
    int k = 0;
    for (; k + 2 <= n; k += 2) {
        even += a[k] * b[k];
        odd += a[k + 1] * b[k + 1];
    }
    return k < n ? even + odd + a[k] * b[k] : even + odd;
}

}  // namespace soici
