"""Sorts scored rows or units into strata, and standardises their scores."""

import numpy as np

from .._runtime._compile import kernel
from ._space import N_TERMS, NONE, Sample

# Squared lengths under these are rounding: for each unit, and beside the longest.
_NO_LENGTH, _VANISHED, _FLAT = 1e-24, 1e-10, 1e-16


@kernel
def gather(
    members: np.ndarray, order: np.ndarray, pools: np.ndarray, sample: Sample
) -> int:
    """Fill the strata that have several classes, and return their number.

    Within a stratum, atoms follow `order`. Members of other strata get no atom.
    """
    strata, atoms, shares, classes, _ = sample
    for pool in pools:
        pool.head = pool.atom = NONE
    for each in classes:
        each.rows = 0
    for i in range(len(members) - 1, -1, -1):
        member = members[np.uint32(order[np.uint64(i)])]
        pool = pools[np.uint32(member.stratum)]
        member.next, member.atom = pool.head, NONE
        pool.head = order[np.uint64(i)]

    n_strata = n_atoms = n_shares = 0
    for candidate in pools:
        stratum, index = strata[n_strata], candidate.head
        stratum.rows, stratum.first_atom, stratum.first_share = 0, n_atoms, n_shares
        while index != NONE:
            member = members[np.uint32(index)]
            own = classes[np.uint32(member.label)]
            if not own.rows:
                shares[n_shares].label, n_shares = member.label, n_shares + 1
            own.rows, index = own.rows + member.count, member.next
            stratum.rows += member.count
        purity = 0.0
        for share in shares[stratum.first_share : n_shares]:
            share.count, classes[share.label].rows = classes[share.label].rows, 0
            share.share = share.count / stratum.rows
            purity += share.share**2
        if n_shares - stratum.first_share < 2:
            n_shares = stratum.first_share
            continue

        index = candidate.head
        while index != NONE:
            member = members[np.uint32(index)]
            pool = pools[np.uint32(member.pool)]
            if pool.atom < stratum.first_atom or pool.atom_below != member.below:
                atom = atoms[np.uint64(n_atoms)]
                pool.atom, pool.atom_below, atom.count = n_atoms, member.below, 0
                for j in range(N_TERMS):
                    atom.scores[j] = member.scores[j]
                n_atoms += 1
            member.atom, index = pool.atom, member.next
            atoms[np.uint32(pool.atom)].count += member.count
        stratum.stop_atom, stratum.stop_share = n_atoms, n_shares
        stratum.weight = (1.0 - purity) * stratum.rows / (stratum.rows - 1)
        n_strata += 1
    return n_strata


@kernel
def add_products(atoms: np.ndarray, weight: float, terms: np.ndarray) -> None:
    """Add to the lower triangle of the scores' Gram matrix."""
    aa = ba = bb = ca = cb = cc = da = db = dc = dd = 0.0
    for atom in atoms:
        a, b, c, d = atom.scores[0], atom.scores[1], atom.scores[2], atom.scores[3]
        wa, wb, wc, wd = atom.count * a, atom.count * b, atom.count * c, atom.count * d
        aa, ba, ca, da = aa + wa * a, ba + wb * a, ca + wc * a, da + wd * a
        bb, cb, db = bb + wb * b, cb + wc * b, db + wd * b
        cc, dc, dd = cc + wc * c, dc + wd * c, dd + wd * d
    products, at = (aa, ba, bb, ca, cb, cc, da, db, dc, dd), 0
    for j in range(N_TERMS):
        for i in range(j + 1):
            terms[j].gram[i] += weight * products[at]
            at += 1


@kernel
def clear_products(terms: np.ndarray) -> None:
    for term in terms:
        for i in range(N_TERMS):
            term.gram[i] = 0.0


@kernel
def _centre(atoms: np.ndarray, n_rows: int) -> None:
    a = b = c = d = 0.0
    for atom in atoms:
        a, b = a + atom.count * atom.scores[0], b + atom.count * atom.scores[1]
        c, d = c + atom.count * atom.scores[2], d + atom.count * atom.scores[3]
    means = a / n_rows, b / n_rows, c / n_rows, d / n_rows
    for atom in atoms:
        for j in range(N_TERMS):
            atom.scores[j] -= means[j]


@kernel
def _factor(terms: np.ndarray, least: float, orthogonal: bool) -> None:
    """Write each length, and turn `gram` into the slopes on the earlier scores."""
    for j in range(N_TERMS):
        term = terms[j]
        term.length = term.gram[j]
        for i in range(j):
            product = term.gram[i]
            for earlier in range(i):
                both = term.gram[earlier] * terms[i].gram[earlier]
                product -= both * terms[earlier].length
            has_slope = orthogonal and terms[i].length > 0.0
            term.gram[i] = product / terms[i].length if has_slope else 0.0
            term.length -= term.gram[i] * product
        if term.length <= least:
            term.length = 0.0


@kernel
def standardise(strata: np.ndarray, sample: Sample, orthogonal: bool) -> bool:
    """Centre the scores in their strata; return whether any score is left.

    It writes each term's `length` and `square`, and each stratum's `spreads`.
    """
    atoms, terms = sample.atoms, sample.terms
    clear_products(terms)
    n_rows, longest = 0, 0.0
    for stratum in strata:
        own = atoms[stratum.first_atom : stratum.stop_atom]
        _centre(own, stratum.rows)
        add_products(own, stratum.weight, terms)
        n_rows += stratum.rows
    for j in range(N_TERMS):
        longest, terms[j].square = max(longest, terms[j].gram[j]), 0.0
    if longest <= _NO_LENGTH * n_rows:
        return False
    _factor(terms, _VANISHED * longest, orthogonal)

    ba, ca, cb = terms[1].gram[0], terms[2].gram[0], terms[2].gram[1]
    da, db, dc = terms[3].gram[0], terms[3].gram[1], terms[3].gram[2]
    for stratum in strata:
        aa = bb = cc = dd = 0.0
        for atom in atoms[stratum.first_atom : stratum.stop_atom]:
            scores, count = atom.scores, atom.count
            a = scores[0]
            b = scores[1] = scores[1] - ba * a
            c = scores[2] = scores[2] - ca * a - cb * b
            d = scores[3] = scores[3] - da * a - db * b - dc * c
            aa, bb = aa + count * a * a, bb + count * b * b
            cc, dd = cc + count * c * c, dd + count * d * d
        squares = aa, bb, cc, dd
        for j in range(N_TERMS):
            square = (
                squares[j] * (terms[j].length > 0.0) * (squares[j] > _FLAT * longest)
            )
            stratum.spreads[j] = square * stratum.rows / (stratum.rows - 1)
            terms[j].square += square
    return True
