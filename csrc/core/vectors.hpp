// Vector types, and the choice of the processor's instruction set at run time.
//
// A loop is written once, with the compiler's generic vectors. `dispatch` compiles it twice, for
// any processor and for AVX2 with FMA, so that a build can be moved between the nodes of a cluster.
// `run_avx512` is for a loop that has a form with vectors of twice the width.
#pragma once

#include <cstddef>
#include <cstdint>

namespace soici {

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef double Two __attribute__((vector_size(16), aligned(8), may_alias));
typedef float Eight __attribute__((vector_size(32), aligned(4), may_alias));
typedef float FourFloats __attribute__((vector_size(16), aligned(4), may_alias));
typedef int64_t FourMask __attribute__((vector_size(32)));
typedef int32_t EightMask __attribute__((vector_size(32), aligned(4), may_alias));

// The vector of a precision. Only aligned data may be read through it: a template argument does not
// carry the attributes of a typedef.
template <class Real, size_t BYTES = 32>
struct Lanes {
    static constexpr size_t COUNT = BYTES / sizeof(Real);
    typedef Real Vector __attribute__((vector_size(BYTES)));
};

// A table that is kept in both precisions.
struct Precisions {
    const double* exact;
    const float* single;

    template <class Real>
    const Real* in() const {
        if constexpr (sizeof(Real) == 4) return single;
        else return exact;
    }
};

// Eight of the sixteen lanes of two vectors.
#ifdef __clang__
#define SOICI_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SOICI_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, EightMask{__VA_ARGS__})
#endif

inline Four& four(double* address) { return *reinterpret_cast<Four*>(address); }
inline const Four& four(const double* address) { return *reinterpret_cast<const Four*>(address); }

// Four numbers of either precision.
inline Four as_four(const double* address) { return four(address); }
inline Four as_four(const float* address) {
    return Four{address[0], address[1], address[2], address[3]};
}

inline double lane_sum(const Four& v) {
    const Two halves = Two{v[0], v[1]} + Two{v[2], v[3]};
    return halves[0] + halves[1];
}

inline float lane_sum(const Eight& v) {
    const FourFloats half = FourFloats{v[0], v[1], v[2], v[3]} + FourFloats{v[4], v[5], v[6], v[7]};
    return (half[0] + half[2]) + (half[1] + half[3]);
}

// A bit for each lane of a comparison.
inline unsigned lane_bits(const EightMask& mask) {
#if defined(__x86_64__)
    const Eight v = reinterpret_cast<const Eight&>(mask);
    return __builtin_ia32_movmskps(FourFloats{v[0], v[1], v[2], v[3]}) |
           __builtin_ia32_movmskps(FourFloats{v[4], v[5], v[6], v[7]}) << 4;
#else
    unsigned bits = 0;
    for (int k = 0; k < 8; ++k) bits |= (mask[k] & 1) << k;
    return bits;
#endif
}

// The sums of the lanes of four vectors.
inline void lane_sums(const Four* v, Four& out) {
    Four a = {v[0][0], v[1][0], v[0][2], v[1][2]}, b = {v[2][0], v[3][0], v[2][2], v[3][2]};
    a += Four{v[0][1], v[1][1], v[0][3], v[1][3]};
    b += Four{v[2][1], v[3][1], v[2][3], v[3][3]};
    out = Four{a[0], a[1], b[2], b[3]} + Four{a[2], a[3], b[0], b[1]};
}
inline void lane_sums(const Eight* v, Four& out) {
#define SOICI_ADD_NEIGHBOURS(a, b) \
    SOICI_SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14) + SOICI_SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15)
    const Eight a = SOICI_ADD_NEIGHBOURS(v[0], v[1]), b = SOICI_ADD_NEIGHBOURS(v[2], v[3]);
    const Eight c = SOICI_ADD_NEIGHBOURS(a, b);
#undef SOICI_ADD_NEIGHBOURS
    const FourFloats sums = FourFloats{c[0], c[1], c[2], c[3]} + FourFloats{c[4], c[5], c[6], c[7]};
    out = __builtin_convertvector(sums, Four);
}

#if defined(__x86_64__)
inline bool has_avx2() {
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
           __builtin_cpu_supports("bmi2");
}

template <class Loop>
__attribute__((target("avx2,fma,bmi,bmi2"), flatten, noinline)) auto run_avx2(const Loop& loop) {
    return loop();
}

inline bool has_avx512() { return __builtin_cpu_supports("avx512f"); }

template <class Loop>
__attribute__((target("avx512f,avx2,fma,bmi,bmi2"), flatten, noinline)) void run_avx512(
    const Loop& loop) {
    loop();
}

template <class Loop>
inline auto dispatch(bool avx2, const Loop& loop) {
    return avx2 ? run_avx2(loop) : loop();
}
#else
inline bool has_avx2() { return false; }
inline bool has_avx512() { return false; }

template <class Loop>
inline void run_avx512(const Loop&) {}

template <class Loop>
inline auto dispatch(bool, const Loop& loop) {
    return loop();
}
#endif

}  // namespace soici
