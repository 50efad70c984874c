// The three forms in which a share of the Hamiltonian is held; terms.pxd says when each is used.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/vectors.hpp"
#include "spin/columns.hpp"

namespace soici {

// One irrep's square matrix of (g+, g-) over orbital pairs; see core/tables.pxd.
struct PairIntegrals {
    Precisions matrix;
    size_t pairs;

    const double* row(size_t pair) const { return matrix.exact + 2 * pairs * pair; }
};

// A CSF that belongs to a member of a residue, and the row of its dense pair couplings.
constexpr int ROW_BITS = 14;
struct Link {
    uint32_t csf, member_and_row;

    size_t member() const { return member_and_row >> ROW_BITS; }
    size_t row() const { return member_and_row & ((1 << ROW_BITS) - 1); }
};

// Some residues with the same few pair functions. Members are numbered through the batch.
struct LinkBatch {
    PairIntegrals integrals;
    Precisions couplings;  // PairBasis.dense
    const uint8_t* lanes;  // by pair function: its place in a row of the couplings
    const Link* links;
    const uint32_t* pairs;  // by member: the number of the orbital pair that it adds to the residue
    const uint32_t* sizes;  // by residue: its members
    uint32_t link_count, members, residues;
    uint16_t even_quads, quads, functions, singlets;
};

struct ListedMember {
    uint32_t first, pair;  // CSF, and orbital pair
    uint16_t count, where;  // of CSFs, and the place of the pair
};

// One residue with many pair functions, whose coupling coefficients are kept sparse.
struct MemberList {
    PairIntegrals integrals;
    const PairColumn* const* const* columns;  // PairBasis.columns
    const ListedMember* members;
    uint32_t count, functions, singlets;
};

// Elements of one triangle of a symmetric matrix, in compressed rows. Row r belongs to the CSF
// kets[r]; a CSF may have several rows. For the spin-orbit operator, `couplings` says for each row
// which two sectors and which axis it joins.
struct Rows {
    size_t count;
    const uint32_t *kets, *starts, *bras, *couplings;
    const double* values;
};

// What one thread applies at a time.
struct Chunk {
    const LinkBatch* batches;
    const MemberList* lists;
    uint32_t batch_count, list_count;
    Rows rows;
};

}  // namespace soici
