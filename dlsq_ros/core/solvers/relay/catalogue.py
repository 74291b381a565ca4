"""The rows an agent has heard of: the part of relay's knowledge that rarely changes."""

import numpy as np

from ... import wire
from ...arrays import Array
from ...settings import AgentSettings
from ..interface import MalformedShare

# Columns of a line. The row's m coefficients follow, and then its agent's packed name.
_KEY, _SIGNATURE, _INDEX, _SIGMA, _ROW = range(5)
_NO_ROW = -1
_SIGNATURE_BITS = 36  # so that the sum over all lines is exact


class Catalogue:
    """Immutable. One line for each row, or for an agent that has none, sorted by key."""

    def __init__(self, lines: Array, dimension: int) -> None:
        self.lines = lines
        self._dimension = dimension
        self.keys: Array = np.ascontiguousarray(lines[:, _KEY])
        self.signatures: Array = lines[:, _SIGNATURE]
        self.digest = float(self.signatures.sum())

    @classmethod
    def of_agent(cls, settings: AgentSettings, incarnation: float) -> tuple["Catalogue", Array]:
        """An agent's own lines, and their keys in the order of its rows."""
        lines = []
        for index, row in enumerate(settings.rows.tolist() or [[0.0] * settings.dimension]):
            sigma = settings.sigma[index] if settings.sigma else 0.0
            rest = [index if len(settings.rows) else _NO_ROW, sigma, *row]
            rest += wire.pack_text(settings.name)
            signature = wire.digest(incarnation, rest, bits=_SIGNATURE_BITS)
            lines.append([wire.digest(settings.name, index, bits=52), signature, *rest])
        keys = np.array([line[_KEY] for line in lines])
        return cls(np.array(lines)[keys.argsort()], settings.dimension), keys

    @classmethod
    def received(cls, numbers: Array, count: int, dimension: int, digest: float) -> "Catalogue":
        if len(numbers) % count or len(numbers) // count <= _ROW + dimension:
            raise MalformedShare
        catalogue = cls(numbers.reshape(count, -1), dimension)
        ordered = bool((catalogue.keys[1:] > catalogue.keys[:-1]).all())
        if not ordered or catalogue.digest != digest or catalogue.sigmas.min() < 0:
            raise MalformedShare
        return catalogue

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows(self) -> Array:
        return self.lines[:, _ROW : _ROW + self._dimension]

    @property
    def sigmas(self) -> Array:
        """0 where none was given."""
        return self.lines[:, _SIGMA]

    @property
    def has_row(self) -> Array:
        return self.lines[:, _INDEX] != _NO_ROW

    def agent(self, line: int) -> str:
        return wire.unpack_text(self.lines[line, _ROW + self._dimension :].tolist())

    def sensor(self, line: int) -> str:
        return f"{self.agent(line)} (row {self.lines[line, _INDEX] + 1:.0f})"

    def locate(self, other: "Catalogue") -> tuple[Array, Array]:
        """For each of the other's lines: where it is or would go here, and whether it is here."""
        places = self.keys.searchsorted(other.keys)
        return places, self.keys.take(places, mode="clip") == other.keys

    def updated(self, other: "Catalogue", taken: Array, keys: Array) -> "Catalogue":
        """With `keys` for keys, and the other's lines where the mask `taken` says so."""
        width, other_width = self.lines.shape[1], other.lines.shape[1]
        lines = np.zeros((len(keys), max(width, other_width)))
        lines[keys.searchsorted(self.keys), :width] = self.lines
        places = keys.searchsorted(other.keys[taken])
        lines[places, :other_width] = other.lines[taken]
        lines[places, other_width:] = 0.0
        return Catalogue(lines, self._dimension)
