// Bit strings.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace soici {

inline int popcount(uint64_t bits) { return __builtin_popcountll(bits); }
inline int lowest_bit(uint64_t bits) { return __builtin_ctzll(bits); }
inline void prefetch(const void* address) { __builtin_prefetch(address); }

// matrix[shells[j] * stride + shells[i]] for i < j < n, with i running fastest. Unrolled, the
// triangle costs one mispredicted branch and not one a row.
inline void gather_pairs(const double* matrix, size_t stride, const uint16_t* shells, int n,
                         double* out) {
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

// A bijection in which every input bit moves every output bit.
inline uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9e3779b97f4a7c15ULL;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9ULL;
    return x ^ (x >> 32);
}

// Orders rows of (open words, closed words, steps) by the first orbital in which they differ,
// fuller first, so that CSFs with the same low electrons are neighbours.
inline void sort_csfs(uint32_t* order, size_t n, const uint64_t* rows, int words) {
    const size_t stride = 2 * words + 1;
    std::sort(order, order + n, [=](uint32_t i, uint32_t j) {
        const uint64_t *a = rows + i * stride, *b = rows + j * stride;
        for (int w = 0; w < words; ++w) {
            const uint64_t differ = (a[w] ^ b[w]) | (a[words + w] ^ b[words + w]);
            if (differ) {
                const uint64_t bit = differ & -differ;
                return (a[words + w] & bit) || !((b[w] | b[words + w]) & bit);
            }
        }
        return a[2 * words] < b[2 * words];
    });
}

}  // namespace soici
