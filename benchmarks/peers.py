"""Runs tvopt's solvers through its public interface, and counts their rounds."""

import itertools
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
from tvopt import distributed_solvers, networks

MOST_ROUNDS = 20_000

# The search starts from these, in octaves of the largest curvature or its inverse, likeliest first.
_PENALTIES = (-3, -4, -2, -5, -1, -6, 0, -7)
_STEPS = (1, 0, -1, -2, -3)
_RELAXATIONS = [(0.99,), (0.95,), (0.9,), (0.8,), (0.5,)]


class _Finished(Exception):
    pass


class _Radio(networks.Network):
    """Loses packets, and like our agents goes on with the last one heard."""

    def __init__(self, adjacency, loss):
        super().__init__(adjacency)
        self._loss, self._random, self._heard = loss, np.random.default_rng(0), {}

    def send(self, sender, receiver, packet):
        if self._random.random() >= self._loss:
            self._heard[receiver, sender] = packet.copy()

    def receive(self, receiver, sender, *_, **__):
        return self._heard.get((receiver, sender), 0.0)


class _Costs:
    """Each agent's least-squares cost. It sees every iterate, so it also keeps the score."""

    def __init__(self, rows, levels, solution, size, most, transform):
        rows = rows @ transform
        shares = np.array_split(np.arange(len(rows)), size)
        self.hessians = np.array([rows[share].T @ rows[share] for share in shares])
        self._pulls = np.array([rows[share].T @ levels[share] for share in shares])
        self._solution, self._most, self._transform = solution, most, transform
        self._latest = np.zeros((len(solution), size))
        self.dom = SimpleNamespace(shape=self._latest.shape)
        self.rounds, self.converged = 0, False

    def gradient(self, x):
        self._score(x)
        return np.einsum("aij,ja->ia", self.hessians, x) - self._pulls.T

    def proximal(self, x, penalty, i):
        system = np.eye(len(x)) + penalty * self.hessians[i]
        self._latest[:, i] = np.linalg.solve(system, x + penalty * self._pulls[i])
        if i == len(self.hessians) - 1:
            self._score(self._latest)
        return self._latest[:, i]

    def _score(self, x):
        self.rounds += 1
        error = np.linalg.norm((self._transform @ x).T - self._solution, axis=1).max()
        error /= np.linalg.norm(self._solution)
        self.converged = error < 1e-6
        # Under a third of the pace it needs, it will not arrive in time.
        hopeless = self.rounds >= 1000 and error > 1e-2 ** (self.rounds / MOST_ROUNDS)
        if self.converged or hopeless or not error < 1e9 or self.rounds >= self._most:
            raise _Finished


def tuned_rounds(method, rows, levels, solution, graph, loss):
    """The fewest rounds to 1e-6, on H as given or whitened as primal_dual does it."""
    lengths = np.linalg.norm(rows, axis=0)
    whitening = np.linalg.inv(np.linalg.qr(rows / lengths)[1]) / lengths[:, None]
    best = np.inf
    for transform in (whitening, np.eye(len(solution))):
        best = min(best, _tuned(method, rows, levels, solution, graph, loss, transform, 3 * best))
    return best


def _tuned(method, rows, levels, solution, graph, loss, transform, best):
    """Searches the gains against the known answer, for fewer rounds than `best`."""
    adjacency = np.array([[other in heard for other in range(len(graph))] for heard in graph], int)
    curvature = np.linalg.eigvalsh(
        _Costs(rows, levels, solution, len(graph), 0, transform).hessians
    ).max()
    # ADMM takes a penalty and a relaxation, the others only a step.
    solver, unit, octaves, extras = {
        "ADMM": (distributed_solvers.admm, curvature, _PENALTIES, _RELAXATIONS),
        "EXTRA": (distributed_solvers.pg_extra, 1 / curvature, _STEPS, [()]),
        "NIDS": (distributed_solvers.nids, 1 / curvature, _STEPS, [()]),
    }[method]
    best_octave = None
    for spacing in (0.5, 0.25, 0.125, 0.0625, None):
        for octave, extra in itertools.product(octaves, extras):
            costs = _Costs(rows, levels, solution, len(graph), min(best, MOST_ROUNDS), transform)
            problem = {"f": costs, "network": _Radio(adjacency, loss)}
            with suppress(_Finished):
                solver(problem, unit * 2.0**octave, *extra, num_iter=MOST_ROUNDS + 1)
            if costs.converged and costs.rounds < best:
                best, best_octave = costs.rounds, octave
        if best_octave is None or spacing is None:
            break
        octaves = best_octave - spacing, best_octave + spacing
    return best
