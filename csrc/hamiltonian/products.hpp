// y += H x for one Chunk. x and y are arrays [CSF, width]; the width is 1 or a multiple of four.
// y is always summed in double precision.
#pragma once

#include "core/bits.hpp"
#include "hamiltonian/list_products.hpp"
#include "hamiltonian/wide_products.hpp"

namespace soici {

struct Columns {  // of one sector
    const void* x;  // of single or double precision
    double* y;  // this thread's copy
    size_t size, width, used;
    const uint16_t* ranks;
};

struct Scratch {
    Buffer<double> values;
    ListScratch lists;
    char padding[64];
};

// One row acts both ways: y_ket += A x_bras, and y_bras += A^T x_ket.
template <class Ket, class Real>
inline void apply_row(const Rows rows, size_t r, const Ket* x_ket, double* y_ket, const Real* x,
                      double* y, size_t width) {
    const size_t first = rows.starts[r], end = rows.starts[r + 1];
    if (width == 1) {
        double own = *x_ket, sum = 0;
        for (size_t e = first; e < end; ++e) {
            const size_t bra = rows.bras[e];
            const double value = rows.values[e];
            sum += value * x[bra];
            y[bra] += value * own;
        }
        *y_ket += sum;
    }
    for (size_t c = 0; c + 3 < width; c += 4) {
        Four own = as_four(x_ket + c), sum = {};
        for (size_t e = first; e < end; ++e) {
            const size_t bra = rows.bras[e] * width + c;
            const double value = rows.values[e];
            sum += value * as_four(x + bra);
            four(y + bra) += value * own;
        }
        four(y_ket + c) += sum;
    }
}

// Most bras of a row have just been kets, so it is the kets that are fetched early.
constexpr size_t ROWS_AHEAD = 8;

template <class Real>
inline void apply_rows(const Rows rows, const Real* x, double* y, size_t width) {
    for (size_t r = 0; r < rows.count; ++r) {
        if (width > 1 && r + ROWS_AHEAD < rows.count) {
            prefetch_row(x + rows.kets[r + ROWS_AHEAD] * width, width);
            prefetch_row(y + rows.kets[r + ROWS_AHEAD] * width, width);
        }
        apply_row(rows, r, x + rows.kets[r] * width, y + rows.kets[r] * width, x, y, width);
    }
}

inline void apply_chunk(bool avx2, bool single, const Chunk& chunk, const Columns& c,
                        Scratch& scratch) {
    auto apply = [&](const auto* x) {
        for (size_t k = 0; k < chunk.batch_count; ++k)
            apply_batch(avx2, chunk.batches[k], x, x + c.size, c.y, c.width, c.used,
                        scratch.values);
        for (size_t k = 0; k < chunk.list_count; ++k)
            apply_list(avx2, chunk.lists[k], c.ranks, x, c.y, c.width, c.used, scratch.lists);
        dispatch(avx2, [&] {
            if (c.width == 1) return apply_rows(chunk.rows, x, c.y, 1);
            apply_rows(chunk.rows, x, c.y, c.width);
        });
    };
    single ? apply(static_cast<const float*>(c.x)) : apply(static_cast<const double*>(c.x));
}

// An element of the matrix by which the spin-orbit operator mixes the columns of two sectors.
struct Mixing {
    uint32_t bra, ket;
    double value;
};

// A row's ket is taken to the columns of its bras, and its result back. `starts` finds the
// elements of `mixing` for each coupling.
inline void apply_spin_orbit(bool avx2, bool single, const Rows& rows, const Columns* sectors,
                             size_t count, const Mixing* mixing, const uint32_t* starts,
                             Scratch& scratch) {
    auto apply = [&](auto precision) {
        using Numbers = const decltype(precision)*;
        for (size_t r = 0; r < rows.count; ++r) {
            if (const size_t next = r + ROWS_AHEAD; next < rows.count) {
                const Columns& c = sectors[rows.couplings[next] / 3 / count];
                if (c.width) prefetch_row(Numbers(c.x) + rows.kets[next] * c.width, c.width);
                if (c.width) prefetch_row(c.y + rows.kets[next] * c.width, c.width);
            }
            const uint32_t coupling = rows.couplings[r];
            const Mixing *first = mixing + starts[coupling], *end = mixing + starts[coupling + 1];
            if (first == end) continue;
            const Columns& kets = sectors[coupling / 3 / count];
            const Columns& bras = sectors[coupling / 3 % count];
            const size_t ket = rows.kets[r] * kets.width;
            double *x = scratch.values.zeros(2 * bras.width), *y = x + bras.width;
            for (const Mixing* m = first; m != end; ++m)
                x[m->bra] += m->value * Numbers(kets.x)[ket + m->ket];
            apply_row(rows, r, x, y, Numbers(bras.x), bras.y, bras.width);
            for (const Mixing* m = first; m != end; ++m)
                kets.y[ket + m->ket] += m->value * y[m->bra];
        }
    };
    dispatch(avx2, [&] { single ? apply(float{}) : apply(double{}); });
}

}  // namespace soici
