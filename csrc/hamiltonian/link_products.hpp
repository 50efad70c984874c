// The product of a LinkBatch with up to four columns: gather, dense product and scatter.
//
//     D[m, K] = sum over the CSFs J of member m of u[K, J] x[J]
//     F[m, K] = sum over the members n of the same residue of g(m, n) D[n, K]
//     y[J]   += sum over K of u[K, J] F[m, K]
//
// g is g+ for a singlet K and g- for a triplet. A member's D is [vector, column], with the pair
// functions in the lanes of the vectors (spin/pair_couplings.pxd). `Real` is the precision of u,
// g and x. y is always summed in double precision.
#pragma once

#include <type_traits>

#include "core/containers.hpp"
#include "core/vectors.hpp"
#include "hamiltonian/terms.hpp"
#include "spin/pair_lanes.hpp"

namespace soici {

template <class Real>
struct ByQuad {  // g+ and g- in the lanes of their pair functions
    using Factor = typename Lanes<Real>::Vector;
    static void put(bool even, const Real* g, Factor& out) {
        even ? spread<true>(g, out) : spread<false>(g, out);
    }
};

// The R members from i on, with each other and with all before them, on N vectors of which the
// first M are even. g is symmetric, so each pair of integrals that is fetched acts both ways.
template <class Spread, int R, int N, int M, class Real, class Vector>
inline void multiply_rows(const Real* const* rows, const uint32_t* pairs, size_t i, const Vector* d,
                          Vector* f, size_t size) {
    Vector own[R][N], sum[R][N] = {};
    typename Spread::Factor g;
    for (int r = 0; r < R; ++r)
        for (int v = 0; v < N; ++v) own[r][v] = d[(i + r) * size + v];
    for (int r = 1; r < R; ++r)
        for (int c = 0; c < r; ++c)
            for (int v = 0; v < N; ++v) {
                const Real* entry = rows[r] + 2 * size_t{pairs[i + c]};
                Spread::put(v < M, entry, g);
                sum[r][v] += g * own[c][v];
                sum[c][v] += g * own[r][v];
            }
    for (size_t j = 0; j < i; ++j, d += size, f += size) {
        const size_t place = 2 * size_t{pairs[j]};
        Vector total[N];
        for (int v = 0; v < N; ++v) total[v] = f[v];
        for (int r = 0; r < R; ++r)
            for (int v = 0; v < N; ++v) {
                Spread::put(v < M, rows[r] + place, g);
                sum[r][v] += g * d[v];
                total[v] += g * own[r][v];
            }
        for (int v = 0; v < N; ++v) f[v] = total[v];
    }
    for (int r = 0; r < R; ++r)
        for (int v = 0; v < N; ++v) f[r * size + v] = sum[r][v];
}

// F = g D for one residue of n members, each with `size` vectors of which `even` are even.
template <class Spread, class Vector>
inline void multiply_residue(const PairIntegrals& integrals, const uint32_t* pairs, size_t n,
                             const Vector* d, Vector* f, size_t size, size_t even) {
    using Real = std::decay_t<decltype((*d)[0])>;
    const Real* g = integrals.matrix.in<Real>();
    const size_t stride = 2 * integrals.pairs;
    for (size_t v = 0; v < size; ++v) f[v] = Vector{};
    for (size_t i = n % 2; i < n; i += 2) {
        const Real* rows[4] = {g + stride * pairs[i], g + stride * pairs[i + 1]};
        if (size == 1 && even && (n - i) % 4 == 0) {
            rows[2] = g + stride * pairs[i + 2], rows[3] = g + stride * pairs[i + 3];
            multiply_rows<Spread, 4, 1, 1>(rows, pairs, i, d, f, 1);
            i += 2;
            continue;
        }
        size_t v = 0;
#define SOICI_PANEL(N, M) \
    (multiply_rows<Spread, 2, N, M>(rows, pairs, i, d + v, f + v, size), v += N)
        if (even % 2 && even >= 3) SOICI_PANEL(3, 3);
        while (v + 2 <= even) SOICI_PANEL(2, 2);
        if (v < even) v + 2 <= size ? SOICI_PANEL(2, 1) : SOICI_PANEL(1, 1);
        if ((size - v) % 2) size - v >= 3 ? SOICI_PANEL(3, 0) : SOICI_PANEL(1, 0);
        while (v < size) SOICI_PANEL(2, 0);
#undef SOICI_PANEL
    }
}

// W columns of arrays [CSF, width]. V is the number of vectors for a column, or 0 for any.
template <int W, int V, class Real>
inline void apply_links(const LinkBatch& batch, const Real* x, double* y, size_t width,
                        Buffer<double>& scratch) {
    using Vector = typename Lanes<Real>::Vector;
    constexpr size_t LANES = Lanes<Real>::COUNT;
    const size_t vectors = V ? V : (4 * batch.quads + LANES - 1) / LANES, size = vectors * W;
    const size_t even = (4 * batch.even_quads + LANES - 1) / LANES * W;
    const Vector* couplings = reinterpret_cast<const Vector*>(batch.couplings.in<Real>());
    const Link *links = batch.links, *end = links + batch.link_count;
    Vector* d = reinterpret_cast<Vector*>(scratch.resize(8 * batch.members * size));
    Vector* f = d + batch.members * size;
    std::memset(d, 0, batch.members * size * sizeof(Vector));
    for (const Link* link = links; link != end; ++link) {
        const Vector* u = couplings + link->row() * vectors;
        Vector* out = d + link->member() * size;
        Real c[W];
        for (int w = 0; w < W; ++w) c[w] = x[link->csf * width + w];
        __builtin_prefetch(y + link->csf * width, 1, 2);
        for (size_t v = 0; v < vectors; ++v)
            for (int w = 0; w < W; ++w) out[v * W + w] += c[w] * u[v];
    }
    for (size_t r = 0, m = 0; r < batch.residues; m += batch.sizes[r++])
        multiply_residue<ByQuad<Real>>(batch.integrals, batch.pairs + m, batch.sizes[r],
                                       d + m * size, f + m * size, size, even);

    auto contract = [&](const Link& link, Vector* sums) {
        const Vector *u = couplings + link.row() * vectors, *in = f + link.member() * size;
        for (int w = 0; w < W; ++w) sums[w] = u[0] * in[w];
        for (size_t v = 1; v < vectors; ++v)
            for (int w = 0; w < W; ++w) sums[w] += u[v] * in[v * W + w];
    };
    Vector sums[4] = {};
    Four totals;
    for (; W == 1 && end - links >= 4; links += 4) {
        for (int k = 0; k < 4; ++k) contract(links[k], sums + k);
        lane_sums(sums, totals);
        for (int k = 0; k < 4; ++k) y[links[k].csf * width] += totals[k];
    }
    for (; links != end; ++links) {
        contract(*links, sums);
        lane_sums(sums, totals);
        if (W == 1) y[links->csf * width] += totals[0];
        if (W > 1) four(y + links->csf * width) += totals;
    }
}

// The commonest sizes have loops of their own.
template <int W, class Real>
inline void apply_columns(bool avx2, const LinkBatch& batch, const Real* x, double* y, size_t width,
                          Buffer<double>& scratch) {
    if constexpr (W % 2 && sizeof(Real) == 4) {
        if (batch.quads <= 2)
            return dispatch(avx2, [&] { apply_links<W, 1>(batch, x, y, width, scratch); });
        if (batch.quads <= 4)
            return dispatch(avx2, [&] { apply_links<W, 2>(batch, x, y, width, scratch); });
    }
    dispatch(avx2, [&] { apply_links<W, 0>(batch, x, y, width, scratch); });
}

// Up to four columns in single precision, or three in double: four of those fill a vector.
template <class Real>
inline void apply_few(bool avx2, const LinkBatch& batch, const Real* x, double* y, size_t width,
                      size_t used, Buffer<double>& scratch) {
    constexpr int MOST = sizeof(Real) == 4 ? 4 : 3;
    const auto apply = used == 1   ? apply_columns<1, Real>
                       : used == 2 ? apply_columns<2, Real>
                       : used == 3 ? apply_columns<3, Real>
                                   : apply_columns<MOST, Real>;
    apply(avx2, batch, x, y, width, scratch);
}

}  // namespace soici
