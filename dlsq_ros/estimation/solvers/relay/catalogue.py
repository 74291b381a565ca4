"""The rows an agent has heard of: the part of relay's knowledge that rarely changes."""

from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...core.factor import source_id, source_name
from ...core.wire import MalformedPayload
from ...role import Role

# Columns of a line. Its agent's packed name follows.
_KEY, _SIGNATURE, _ROW, _NAME = range(4)
#: In place of the row's index, for a line that is no single sensor's.
_NO_ROW = -1
_SIGNATURE_BITS = 36  # so that the sum over all lines is exact

# The agents of one process share equal catalogues, which halves a large simulation's memory.
_known = WeakValueDictionary[tuple[float, int, int, int], "Catalogue"]()


class Catalogue:
    """Immutable. One line for each row, or for an agent that has none, sorted by key.

    Rows that change have zeros here, and travel in the ledger.

    It is kept as it is sent. `packed` holds the lines' width, the lines, and then H: whole, or if
    that is shorter, as cells in the flattened (lines, m) matrix and their nonzero values.
    """

    def __init__(self, packed: Array, count: int, dimension: int) -> None:
        end = 1 + count * int(packed[0])
        self.packed = packed
        self._dimension = dimension
        self._lines = packed[1:end].reshape(count, -1)
        self._matrix = packed[end:]
        self.keys: Array = np.ascontiguousarray(self._lines[:, _KEY])
        self.signatures: Array = self._lines[:, _SIGNATURE]
        self.digest = float(self.signatures.sum())

    @classmethod
    def _of(cls, lines: Array, cells: Array, values: Array, dimension: int) -> "Catalogue":
        matrix = [cells, values]
        size = len(lines) * dimension
        if 2 * len(cells) >= size:
            matrix = [np.bincount(cells, values, size)]
        made = cls(np.concatenate([lines.shape[1:], lines.ravel(), *matrix]), len(lines), dimension)
        return _known.setdefault((made.digest, len(lines), dimension, len(made.packed)), made)

    @classmethod
    def of_agent(cls, role: Role, incarnation: float) -> tuple["Catalogue", Array]:
        """An agent's own lines, and their keys in the order of its rows."""
        lines = []
        rows = role.rows
        if role.changing or not len(rows):
            rows = np.zeros((role.dimension if role.changing else 1, role.dimension))
        for index, row in enumerate(rows.tolist()):
            rest = [index if rows is role.rows else _NO_ROW, *wire.pack_text(role.name)]
            signature = wire.digest(incarnation, index, rest, row, bits=_SIGNATURE_BITS)
            lines.append([source_id(role.name, index), signature, *rest])
        keys = np.array([line[_KEY] for line in lines])
        flat = rows[keys.argsort()].ravel()
        cells = np.flatnonzero(flat)
        return cls._of(np.array(lines)[keys.argsort()], cells, flat[cells], role.dimension), keys

    @classmethod
    def unpacked(cls, numbers: Array, count: int, dimension: int, digest: float) -> "Catalogue":
        if known := _known.get(key := (digest, count, dimension, len(numbers))):
            return known
        width = float(numbers[0])
        rest = len(numbers) - 1 - count * int(width)
        is_whole = rest == count * dimension or (rest >= 0 and rest % 2 == 0)
        if not (wire.is_count(width) and width > _NAME and is_whole):
            raise MalformedPayload
        catalogue = cls(numbers.copy(), count, dimension)  # a view would keep the whole message
        ordered = bool((catalogue.keys[1:] > catalogue.keys[:-1]).all())
        if not ordered or catalogue.digest != digest or catalogue._lines[:, _ROW].max() > 1e9:
            raise MalformedPayload
        _known[key] = catalogue
        return catalogue

    def __len__(self) -> int:
        return len(self._lines)

    @cached_property
    def H(self) -> Array:
        """(lines, m)."""
        matrix = np.zeros((len(self), self._dimension))
        np.put(matrix, *self._nonzero())
        return matrix

    @property
    def sources(self) -> Array:
        """For `Row.source`."""
        return self.keys * (self._lines[:, _ROW] >= 0)

    def agent(self, line: int) -> str:
        return wire.unpack_text(self._lines[line, _NAME:].tolist())

    def name_of(self, source: float) -> str:
        line = int(self.keys.searchsorted(source))
        return source_name(self.agent(line), int(self._lines[line, _ROW]))

    def locate(self, other: "Catalogue") -> tuple[Array, Array]:
        """For each of the other's lines: where it is or would go here, and whether it is here."""
        places = self.keys.searchsorted(other.keys)
        return places, self.keys.take(places, mode="clip") == other.keys

    def updated(self, other: "Catalogue", taken: Array, keys: Array) -> "Catalogue":
        """With `keys` for keys, and the other's lines where the mask `taken` says so."""
        width = self._lines.shape[1]
        other_width = other._lines.shape[1]
        lines = np.zeros((len(keys), max(width, other_width)))
        own_places = keys.searchsorted(self.keys)
        other_places = keys.searchsorted(other.keys)
        lines[own_places, :width] = self._lines
        lines[other_places[taken], :other_width] = other._lines[taken]
        lines[other_places[taken], other_width:] = 0.0
        kept = np.ones(len(keys), dtype=bool)
        kept[other_places[taken]] = False
        parts = self._moved(kept[own_places], own_places), other._moved(taken, other_places)
        cells, values = (np.concatenate(pair) for pair in zip(*parts, strict=True))
        return self._of(lines, cells, values, self._dimension)

    def _moved(self, chosen: Array, places: Array) -> tuple[Array, Array]:
        """The cells and values of the `chosen` lines, once each line is at its new place."""
        cells, values = self._nonzero()
        lines = cells // self._dimension
        shifts = (places - np.arange(len(self))) * self._dimension
        wanted = chosen[lines]
        return (cells + shifts[lines])[wanted], values[wanted]

    def _nonzero(self) -> tuple[Array, Array]:
        """The flat indices and the values of the nonzero entries of H."""
        if len(self._matrix) == (size := len(self) * self._dimension):
            cells = np.flatnonzero(self._matrix)
            return cells, self._matrix[cells]
        places, values = self._matrix.reshape(2, -1)
        return np.clip(places, 0, size - 1).astype(int), values
