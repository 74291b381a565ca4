"""The rows an agent has heard of: the part of relay's knowledge that rarely changes."""

from weakref import WeakValueDictionary

import numpy as np

from ...core import wire
from ...core.arrays import Array
from ...models import MODELS
from ..interface import MalformedShare
from ..role import Role

# Columns of a line. Its agent's packed name follows.
_KEY, _SIGNATURE, _LABEL, _SIGMA, _NAME = range(5)
#: A label is the row's index times this, plus its kind.
_KINDS = 16
_NO_ROW = -_KINDS
_AUTO_SIGMA = -1.0
_SIGNATURE_BITS = 36  # so that the sum over all lines is exact

# The agents of one process share equal catalogues, which halves a large simulation's memory.
_known = WeakValueDictionary[tuple[float, int, int, int], "Catalogue"]()


class Catalogue:
    """Immutable. One line for each row, or for an agent that has none, sorted by key.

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
        rows = role.rows if len(role.rows) else np.zeros((1, role.dimension))
        for index, row in enumerate(rows.tolist()):
            sigma = role.sigma[index] if role.sigma else _AUTO_SIGMA if role.auto_sigma else 0.0
            kind = MODELS.index(role.measures[index].model) if role.measures else 0
            label = _KINDS * index + kind if len(role.rows) else _NO_ROW
            rest = [label, sigma, *wire.pack_text(role.name)]
            signature = wire.digest(incarnation, rest, row, bits=_SIGNATURE_BITS)
            lines.append([wire.digest(role.name, index, bits=52), signature, *rest])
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
            raise MalformedShare
        catalogue = cls(numbers.copy(), count, dimension)  # a view would keep the whole message
        ordered = bool((catalogue.keys[1:] > catalogue.keys[:-1]).all())
        labels = catalogue._lines[:, _LABEL]
        placed = catalogue.kinds.any() and dimension not in (2, 3)
        if (
            not ordered
            or catalogue.digest != digest
            or labels.max() > 1e9
            or placed
            or catalogue.kinds.max() >= len(MODELS)
        ):
            raise MalformedShare
        _known[key] = catalogue
        return catalogue

    def __len__(self) -> int:
        return len(self._lines)

    def rows(self, lines: Array) -> Array:
        """(len(lines), m)."""
        matrix = np.zeros((len(self), self._dimension))
        np.put(matrix, *self._nonzero())
        return matrix[lines]

    def untouched(self, live: Array) -> list[int]:
        """The unknowns that no line of the mask `live` has a coefficient for."""
        lines, columns = np.divmod(self._nonzero()[0], self._dimension)
        counts = np.bincount(columns[live[lines]], minlength=self._dimension)
        return list(np.flatnonzero(counts == 0).tolist())

    @property
    def sigmas(self) -> Array:
        """0 where none was given, and negative for `sigma: auto`."""
        return self._lines[:, _SIGMA]

    @property
    def kinds(self) -> Array:
        return np.floor(self._lines[:, _LABEL]) % _KINDS

    @property
    def has_row(self) -> Array:
        return self._lines[:, _LABEL] >= 0

    def is_one_agent(self) -> bool:
        """Whether one agent holds all the rows."""
        names = self._lines[self.has_row, _NAME:]
        return bool((names == names[:1]).all())

    def agent(self, line: int) -> str:
        return wire.unpack_text(self._lines[line, _NAME:].tolist())

    def sensor(self, line: int) -> str:
        return f"{self.agent(line)} (row {self._lines[line, _LABEL] // _KINDS + 1:.0f})"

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
