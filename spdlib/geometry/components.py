"""Symmetric tensors as rows of three or six numbers, in an order that the caller names."""

import re
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from .eigen import Array
from .validation import as_finite, as_symmetric


def _positions(order: str | Sequence[str]) -> tuple[int, list[int], list[int]]:
    """The dimension, and the row and column of each named component."""
    names = re.findall(r"[^\s,;]+", order) if isinstance(order, str) else list(order)
    found = [re.fullmatch(r"(?:\w*[^\Wxyz])?([xyz])([xyz])", str(n).lower()) for n in names]
    pairs = [tuple(sorted(map("xyz".index, match.groups()))) for match in found if match]
    for dim in (2, 3):
        complete = list(combinations_with_replacement(range(dim), 2))
        if all(found) and sorted(pairs) == complete:
            return dim, [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    raise ValueError(
        f"order must name each component once, such as 'xx yy xy' or 'xx xy xz yy yz zz'; "
        f"got {order!r}"
    )


def from_components(components: ArrayLike, *, order: str | Sequence[str]) -> Array:
    """Symmetric matrices ``(..., d, d)`` from rows ``(..., 3)`` or ``(..., 6)``.

    ``order`` names the columns, as in ``"xx yy zz yz xz xy"``; a header such as
    ``"Dxx,Dxy,Dxz,Dyy,Dyz,Dzz"`` will do. Tools differ, so there is no default. Off-diagonal
    entries are taken as they stand, with no factor of 2 or √2.
    """
    dim, rows, columns = _positions(order)
    array = as_finite(components, "components")
    if array.shape[-1:] != (len(rows),):
        raise ValueError(f"order names {len(rows)} components, but the shape is {array.shape}")
    out = np.empty((*array.shape[:-1], dim, dim))
    out[..., rows, columns] = out[..., columns, rows] = array
    return out


def to_components(C: ArrayLike, *, order: str | Sequence[str]) -> Array:
    """Rows ``(..., 3)`` or ``(..., 6)`` of symmetric matrices; see :func:`from_components`."""
    dim, rows, columns = _positions(order)
    return as_symmetric(C, "C", dim)[..., rows, columns]
