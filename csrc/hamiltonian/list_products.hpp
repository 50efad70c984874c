// The product of a MemberList with some columns: the three steps of link_products.hpp, with sparse
// coupling coefficients u.
//
// A column of u has about a third of the pair functions, so the few CSFs of a member reach most of
// them, and D is held dense. A member's D is [pair function, column], with the columns in the lanes
// of a vector. `Real` is the precision of g, x and D. y is always summed in double precision.
#pragma once

#include "core/containers.hpp"
#include "core/vectors.hpp"
#include "hamiltonian/terms.hpp"

namespace soici {

struct ListScratch {
    Buffer<const PairColumn*> couplings;  // of the residue's CSFs, member by member
    Buffer<double> values;
};

// W neighbouring numbers as one value, at any address.
template <int W, class Real>
struct Packed {
    typedef Real Item __attribute__((vector_size(W * sizeof(Real)), aligned(4), may_alias));
    static Item& at(Real* address) { return *reinterpret_cast<Item*>(address); }
    static const Item& at(const Real* address) { return *reinterpret_cast<const Item*>(address); }
};
template <class Real>
struct Packed<1, Real> {
    typedef Real Item;
    static Item& at(Real* address) { return *address; }
    static const Item& at(const Real* address) { return *address; }
};

constexpr size_t LIST_ROWS = 4;  // members whose F is made at a time

// F = g D for LIST_ROWS members, on the numbers `first` to `end` of each. It writes up to two
// vectors too many. g is [member, row], and the members of D and F are `stride` apart.
template <class Real>
inline void multiply_dense(const Real* g, size_t n, const Real* d, Real* f, size_t stride,
                           size_t first, size_t end) {
    constexpr size_t LANES = Lanes<Real>::COUNT;
    using Vectors = Packed<LANES, Real>;
    for (size_t k = first; k < end; k += 2 * LANES) {
        typename Vectors::Item sums[LIST_ROWS][2] = {};
        for (size_t j = 0; j < n; ++j)
            for (size_t r = 0; r < LIST_ROWS; ++r)
                for (size_t v = 0; v < 2; ++v)
                    sums[r][v] +=
                        g[LIST_ROWS * j + r] * Vectors::at(d + j * stride + k + v * LANES);
        for (size_t r = 0; r < LIST_ROWS; ++r)
            for (size_t v = 0; v < 2; ++v) Vectors::at(f + r * stride + k + v * LANES) = sums[r][v];
    }
}

// d += u x, for the W columns of one CSF.
template <int W, class Real>
inline void gather_csf(const PairColumn u, const Real* x, Real* d) {
    using Items = Packed<W, Real>;
    const typename Items::Item own = Items::at(x);
    for (size_t e = 0; e < u.count; ++e)
        Items::at(d + size_t{u.rows[e]} * W) += Real(u.values[e]) * own;
}

// y += u^T f on `used` columns. Four partial sums keep the additions from waiting for each other.
template <int W, class Real>
inline void scatter_csf(const PairColumn u, const Real* f, double* y, size_t used) {
    using Items = Packed<W, Real>;
    typename Items::Item sums[4] = {};
    size_t e = 0;
    for (; e + 4 <= u.count; e += 4)
        for (size_t k = 0; k < 4; ++k)
            sums[k] += Real(u.values[e + k]) * Items::at(f + size_t{u.rows[e + k]} * W);
    for (; e < u.count; ++e) sums[0] += Real(u.values[e]) * Items::at(f + size_t{u.rows[e]} * W);
    Real total[W];
    Items::at(total) = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (size_t w = 0; w < W && w < used; ++w) y[w] += total[w];
}

// W columns of arrays [CSF, width], of which those from `used` on are padding.
template <int W, class Real>
inline void apply_members(const MemberList& list, const Real* x, double* y, size_t width,
                          size_t used, ListScratch& scratch) {
    constexpr size_t LANES = Lanes<Real>::COUNT;
    const ListedMember* members = list.members;
    const size_t n = list.count, stride = (list.functions * W / LANES + 3) * LANES;
    const size_t size = (n + LIST_ROWS) * stride + 2 * LIST_ROWS * n;
    Real* d = reinterpret_cast<Real*>(scratch.values.resize(size));
    Real *f = d + n * stride, *singlet = f + LIST_ROWS * stride, *triplet = singlet + LIST_ROWS * n;
    std::memset(d, 0, n * stride * sizeof(Real));
    const PairColumn* const* u = scratch.couplings.data;
    for (size_t m = 0; m < n; ++m)
        for (size_t k = 0; k < members[m].count; ++k)
            gather_csf<W>(**u++, x + (members[m].first + k) * width, d + m * stride);

    u = scratch.couplings.data;
    for (size_t i = 0; i < n; i += LIST_ROWS) {
        for (size_t r = 0; r < LIST_ROWS; ++r) {
            const double* row = list.integrals.row(members[std::min(i + r, n - 1)].pair);
            for (size_t j = 0; j < n; ++j) {
                singlet[LIST_ROWS * j + r] = row[2 * members[j].pair];
                triplet[LIST_ROWS * j + r] = row[2 * members[j].pair + 1];
            }
        }
        multiply_dense(singlet, n, d, f, stride, 0, list.singlets * W);
        multiply_dense(triplet, n, d, f, stride, list.singlets * W, list.functions * W);
        for (size_t m = i; m < std::min(i + LIST_ROWS, n); ++m)
            for (size_t k = 0; k < members[m].count; ++k)
                scatter_csf<W>(**u++, f + (m - i) * stride, y + (members[m].first + k) * width,
                               used);
    }
}

// The first `used` columns. The width is 1 or a multiple of four.
template <class Real>
inline void apply_list(bool avx2, const MemberList& list, const uint16_t* ranks, const Real* x,
                       double* y, size_t width, size_t used, ListScratch& scratch) {
    scratch.couplings.size = 0;
    for (const ListedMember* m = list.members; m != list.members + list.count; ++m)
        for (size_t csf = m->first; csf < m->first + m->count; ++csf) {
            const PairColumn* u = list.columns[m->where][ranks[csf]];
            scratch.couplings.append(u);
            __builtin_prefetch(u);
            __builtin_prefetch(x + csf * width);
            __builtin_prefetch(y + csf * width, 1, 2);
        }
    size_t c = 0;
#define SOICI_COLUMNS(W)                                                                      \
    (dispatch(avx2, [&] { apply_members<W>(list, x + c, y + c, width, used - c, scratch); }), \
     c += W)
    if constexpr (sizeof(Real) == 4)
        while (c + 4 < used) SOICI_COLUMNS(8);
    while (c + 2 < used) SOICI_COLUMNS(4);
    if (c + 1 < used) SOICI_COLUMNS(2);
    if (c < used) SOICI_COLUMNS(1);
#undef SOICI_COLUMNS
}

}  // namespace soici
