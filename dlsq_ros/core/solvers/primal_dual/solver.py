"""The paper's primal-dual dynamics, sampled once a tick."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...health import Alarm, Trouble
from ...options import option
from ...settings import AgentSettings
from ..interface import MalformedShare, Solver, SolverOptions
from . import gossip
from .settling import Settling
from .tuning import Tuning

#: A state this many times larger than any solution could be has diverged.
_RUNAWAY = 1e3
_CHECK_TICKS = 10


@dataclass(frozen=True)
class PrimalDualOptions(SolverOptions):
    method = "primal_dual"

    kappa1: float | None = option(None, "positive", "The paper's gain. Unset: designed.")
    kappa2: float | None = option(None, "positive", "The paper's gain. Unset: designed.")
    undirected: bool = option(
        False, "flag", "Run the paper's simpler form for undirected graphs, which has no gains."
    )

    def __post_init__(self) -> None:
        if (self.kappa1 is None) != (self.kappa2 is None):
            raise InputError("give both kappa1 and kappa2, or neither to have them designed")
        if self.undirected and self.kappa1 is not None:
            raise InputError("the undirected form has no kappa1 or kappa2")

    def printed_tuning(self, rate: float) -> Tuning | None:
        """The gains of the paper's equations, in seconds; None if they are to be designed."""
        if self.undirected:
            return Tuning(1 / rate, 1 / rate, 1 / rate, 1 / rate)
        if self.kappa1 is None or self.kappa2 is None:
            return None
        return tuning_for(self.kappa1, self.kappa2, 1 / rate)

    def build(self, settings: AgentSettings, incarnation: float) -> Solver:
        assert settings.tuning is not None
        return PrimalDual(settings, settings.tuning)


def tuning_for(kappa1: float, kappa2: float, step: float) -> Tuning:
    return Tuning(step * kappa1, step * (kappa1 + kappa2), step, step * kappa1 * kappa2)


def step_matrix(rows: Array, tuning: Tuning) -> Array:
    """Maps (x, v, x_o, v_o, z) to the next (x, v), for an agent with `rows` (r, m):

    x+ = x - gradient_gain H'(H x+ - z) - consensus_gain x_o - dual_gain v_o
    v+ = v + integral_gain x_o
    """
    count, size = rows.shape
    one, zero = np.eye(size), np.zeros((size, size))
    gradient = tuning.gradient_gain * rows.T
    primal = np.hstack([one, zero, -tuning.consensus_gain * one, -tuning.dual_gain * one, gradient])
    dual = np.hstack([zero, one, tuning.integral_gain * one, zero, np.zeros((size, count))])
    return np.vstack([np.linalg.solve(one + gradient @ rows, primal), dual])


class PrimalDual(Solver):
    """The share is x, v, the largest level in the network, then any alarms."""

    def __init__(self, settings: AgentSettings, tuning: Tuning) -> None:
        size = self._size = settings.dimension
        self.fingerprint = tuning.fingerprint
        self.alarms = []
        self._settings, self._tuning = settings, tuning
        self._transform = np.reshape(tuning.transform or np.eye(size), (size, size))
        self._row_weights = settings.row_weights
        # Row 0 is this agent's share; the others are its neighbours' latest.
        self._shares = np.zeros((1 + len(settings.listens_to), 2 * size + 1))
        self._slots = dict(zip(settings.listens_to, self._shares[1:], strict=True))
        self._states = self._shares[:, :-1]
        self._inputs = np.zeros(4 * size + len(settings.rows))
        self._mixed = self._inputs[: 4 * size].reshape(2, 2 * size)
        self._levels = self._inputs[4 * size :]
        self._output = np.zeros(3 * size + 1)
        self._live: tuple[list[str], list[bool]] | None = None
        self._mixing, self._update = np.zeros((2, len(self._shares))), np.zeros(0)
        self._rumours: dict[str, gossip.Rumours] = {}
        self._ticks = self._held_until = 0
        self._diverged_at = ""
        self._settling = Settling()
        self._settling_ticks = max(_CHECK_TICKS, round(tuning.time_constant))
        self._flaws = [Alarm(Trouble.UNSTABLE_GAINS)] * (not tuning.stable)
        self._flaws += [Alarm(Trouble.UNBALANCED)] * (not tuning.balanced)

    def hear(self, now: float, sender: str, share: Array) -> bool:
        slot = self._slots[sender]
        if len(share) == len(slot):
            self._rumours.pop(sender, None)
            slot[:] = share
        elif len(share) > len(slot):
            self._rumours[sender] = gossip.unpack(share[len(slot) :].tolist())
            slot[:] = share[: len(slot)]
        else:
            raise MalformedShare
        return True

    def step(
        self, now: float, levels: list[float | None], heard: list[str], own_alarms: list[Alarm]
    ) -> Sequence[Array]:
        live = heard, [level is not None for level in levels]
        if live != self._live:
            self._rewire(*live)
        self._levels[:] = [level or 0.0 for level in levels]
        np.dot(self._mixing, self._states, out=self._mixed)  # (x, v) and (x_o, v_o)
        np.dot(self._update, self._inputs, out=self._output[:-1])  # y, then the next (x, v)
        self._shares[0] = self._output[self._size :]

        self._ticks += 1
        if self._ticks % _CHECK_TICKS == 1 or not self._tuning.stable:
            self._check_size()
        rumours = self._pass_on(heard, own_alarms)
        self._judge(rumours)
        return (self._output, np.array(gossip.pack(rumours))) if rumours else (self._output,)

    def estimate(self) -> Array:
        return self._output[: self._size].copy()

    def _rewire(self, heard: list[str], sensed: list[bool]) -> None:
        self._live = heard, sensed
        weights = [weight * (name in heard) for name, weight in self._settings.listens_to.items()]
        self._mixing[0, 0], self._mixing[1, 0] = 1.0, sum(weights)
        self._mixing[1, 1:] = np.negative(weights)
        row_weights = self._row_weights * sensed
        rows = row_weights[:, None] * self._settings.rows @ self._transform
        update = step_matrix(rows, self._tuning)
        update[:, 4 * self._size :] *= row_weights
        self._update = np.vstack([self._transform @ update[: self._size], update])

    def _check_size(self) -> None:
        own_peak = np.abs(self._levels * self._row_weights).max(initial=0.0)
        peak = self._output[-1] = max(self._shares[:, -1].max(), own_peak)
        size = np.abs(self._states[0, : self._size]).max()
        # The peak travels slower than the state does, so give it time to arrive.
        informed = self._ticks > _CHECK_TICKS * (self._tuning.diameter + 1) and peak > 0
        if not size <= (_RUNAWAY * self._tuning.reach * peak if informed else 1e100):
            timing = self._settings.timing
            self._held_until = self._ticks + round(timing.timeout * timing.rate)
            self._held_until += 2 * self._tuning.diameter + 1

    def _pass_on(self, heard: list[str], own_alarms: list[Alarm]) -> gossip.Rumours:
        if self._ticks < self._held_until:
            own_alarms = [*own_alarms, Alarm(Trouble.DIVERGED, self._settings.name)]
        if not (own_alarms or self._rumours):
            return {}
        news = [rumours for name, rumours in self._rumours.items() if name in heard]
        return gossip.nearest(own_alarms, news, self._tuning.diameter)

    def _judge(self, rumours: gossip.Rumours) -> None:
        if not rumours and self._ticks % self._settling_ticks == 0:
            least_scale = 1e-2 * self._tuning.reach * self._output[-1]
            x, x_o = self._mixed[:, : self._size]
            self._settling.check(x.copy(), x_o, least_scale)
        self.alarms = self._flaws
        if rumours:
            self._settling.disturb()
            self.alarms = self._flaws + self._consequences(rumours)
        elif self._settling.settled:
            self._diverged_at = ""
        elif self._diverged_at:
            self.alarms = [*self._flaws, Alarm(Trouble.DIVERGED, self._diverged_at)]
        else:
            self.alarms = [*self._flaws, Alarm(Trouble.SETTLING)]

    def _consequences(self, rumours: gossip.Rumours) -> list[Alarm]:
        alarms = [Alarm(trouble, subject) for trouble, (_, subject) in rumours.items()]
        if Trouble.DIVERGED in rumours:
            # Everyone starts from zero together: a huge v left anywhere would cost all precision.
            self._diverged_at = rumours[Trouble.DIVERGED][1]
            self._states[:] = self._output[:-1] = 0.0
        if Trouble.SILENT_AGENT in rumours and not self._tuning.symmetric:
            alarms.append(Alarm(Trouble.UNBALANCED))
        return alarms
