// The product of a LinkBatch with many columns: the three steps of link_products.hpp, with the
// columns in the lanes of a vector.
//
// A member's D is one vector for each pair function, the singlets first. No lane is then spent on
// the padding of the pair functions, and each pair of integrals is fetched once for all columns.
#pragma once

#include <algorithm>
#include <cstring>

#include "core/bits.hpp"
#include "hamiltonian/link_products.hpp"

namespace soici {

constexpr size_t LINKS_AHEAD = 16;  // by which the numbers of a CSF are fetched early

template <class Real>
struct InEveryLane {  // g+ or g-, for all columns alike
    using Factor = Real;
    static void put(bool singlet, const Real* g, Factor& out) { out = g[!singlet]; }
};

// `quads` times four columns of arrays [CSF, width], in vectors of L lanes. x ends at `x_end`.
template <size_t L, class Real>
inline void apply_wide(const LinkBatch& batch, const Real* x, const Real* x_end, double* y,
                       size_t width, size_t quads, Buffer<double>& scratch) {
    using Vector = typename Lanes<Real, L * sizeof(Real)>::Vector;
    constexpr size_t NARROW = Lanes<Real>::COUNT;
    const size_t size = batch.functions, count = batch.members * size;
    const size_t row_length = (4 * batch.quads + NARROW - 1) / NARROW * NARROW;
    const Real* couplings = batch.couplings.in<Real>();
    const uint8_t* lanes = batch.lanes;
    const Link *links = batch.links, *end = links + batch.link_count;
    Vector* d = reinterpret_cast<Vector*>(scratch.resize(2 * count * sizeof(Vector) / 8));
    Vector* f = d + count;
    std::memset(d, 0, count * sizeof(Vector));
    const size_t ahead = std::min<size_t>(LINKS_AHEAD, batch.link_count);
    for (size_t k = 0; k < ahead; ++k) prefetch_row(x + links[k].csf * width, 4 * quads);
    for (const Link* link = links; link != end; ++link) {
        const Real *u = couplings + link->row() * row_length, *own = x + link->csf * width;
        Vector *out = d + link->member() * size, c;
        Real last[L];
        if (own + L > x_end) {  // Lanes beyond the columns are read, and never written back.
            std::fill(std::copy(own, x_end, last), last + L, 0);
            own = last;
        }
        std::memcpy(&c, own, sizeof c);
        if (link < end - ahead) prefetch_row(x + link[ahead].csf * width, 4 * quads);
        prefetch_row(y + link->csf * width, 4 * quads);
        for (size_t k = 0; k < size; ++k) out[k] += u[lanes[k]] * c;
    }
    for (size_t r = 0, m = 0; r < batch.residues; m += batch.sizes[r++])
        multiply_residue<InEveryLane<Real>>(batch.integrals, batch.pairs + m, batch.sizes[r],
                                            d + m * size, f + m * size, size, batch.singlets);
    for (const Link* link = links; link != end; ++link) {
        const Real* u = couplings + link->row() * row_length;
        const Vector* in = f + link->member() * size;
        Vector sum = {};
        for (size_t k = 0; k < size; ++k) sum += u[lanes[k]] * in[k];
        Real sums[L];
        std::memcpy(sums, &sum, sizeof sum);
        for (size_t q = 0; q < L / 4 && q < quads; ++q)
            four(y + link->csf * width + 4 * q) += as_four(sums + 4 * q);
    }
}

// The first `used` columns, in the widest vectors that they fill by more than half. The width is 1
// or a multiple of four.
template <class Real>
inline void apply_batch(bool avx2, const LinkBatch& batch, const Real* x, const Real* x_end,
                        double* y, size_t width, size_t used, Buffer<double>& scratch) {
    constexpr size_t L = Lanes<Real>::COUNT;
    for (size_t c = 0; c < used;) {
        const size_t left = used - c;
        if (left < 4 || left <= L / 2)
            return apply_few(avx2, batch, x + c, y + c, width, left, scratch);
        const size_t lanes = left > L && avx2 && has_avx512() ? 2 * L : L;
        const size_t quads = (std::min(left, lanes) + 3) / 4;
        auto wider = [&] { apply_wide<2 * L>(batch, x + c, x_end, y + c, width, quads, scratch); };
        auto wide = [&] { apply_wide<L>(batch, x + c, x_end, y + c, width, quads, scratch); };
        lanes > L ? run_avx512(wider) : dispatch(avx2, wide);
        c += lanes;
    }
}

}  // namespace soici
