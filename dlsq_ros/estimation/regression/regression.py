"""One agent's changing rows, from its samples to its factor."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from . import noise, steps, widening
from .blocks import Block, Blocks
from .fading import FadingClock
from .fit import Fit, noise_in_probes, solve, with_own_noise
from .history import History
from .problem import Problem, Step
from .robust import QUIET
from .starts import afresh, better, from_rests
from .triangles import reduced, residuals
from .vibration import Vibration
from .window import Window

#: The window holds up to so many blocks. Then the oldest are folded, so many at once.
_WINDOW = 128
_FOLDED_AT_ONCE = 32
#: With more steps than this, the window is folded up to the first.
_MOST_STEPS = 6
#: There is no factor before so many blocks. Over a single move, any smooth disturbance fits.
_FEWEST_BLOCKS = 12
#: Before so many, the noise model has not met the slow tones, which would pass for steps.
_YOUNG = 32
#: After that, the noise is identified at every so many blocks, and the fit starts afresh.
_BLOCKS_A_NOISE = 4
_BLOCKS_A_START = 6


class Regression:
    """Fits z = H y to `rows` rows. The unknowns with an index in `steady` never step.

    Information fades by a factor e in `memory` seconds, but not while the rows stand still.
    """

    def __init__(
        self, rows: int, unknowns: int, steady: Sequence[int] = (), memory: float = math.inf
    ) -> None:
        #: [R | d], with d = R y + unit white noise. It has a row for each direction determined.
        self.factor = np.zeros((0, unknowns + 1))
        #: Of y from these rows alone. In a direction that they do not determine it is arbitrary.
        self.estimate = np.zeros(unknowns)
        self._stepping = np.setdiff1d(np.arange(unknowns), steady).astype(int)
        self._clock = FadingClock(memory)
        self._blocks = Blocks()
        self._window = Window.empty(rows, unknowns)
        self._history = History(rows, unknowns)
        self._vibration = Vibration(rows, unknowns)
        self._count = 0
        #: The size of each row's residuals, unless a step is in doubt.
        self._usual: Array | None = None
        # Where the next fit starts from.
        self._steps: tuple[Step, ...] = ()
        self._weights = np.zeros(0)
        self._noise = noise.white(np.ones(rows))
        self._noise_in_probes = np.ones((rows, 1, unknowns + 1))

    @property
    def is_starting(self) -> bool:
        """Whether too few samples have come to tell even what the motion determines."""
        return self._count < _FEWEST_BLOCKS

    def add(self, stamps: Array, rows: Array, readings: Array) -> None:
        """Take samples: `stamps` (n,) in seconds, `rows` H (n, r, m) and `readings` z (n, r)."""
        self._blocks.add(stamps, np.concatenate([rows, readings[:, :, None]], axis=2))
        while (block := self._blocks.take(self.estimate)) is not None:
            self._extend(block)
            if self._count >= _FEWEST_BLOCKS and not self._can_wait(block):
                self._update()

    def _extend(self, block: Block) -> None:
        if (share := self._clock.advance(block)) < 1:
            self._history.fade(share)
        self._window = self._window.extended(block, self._clock.age)
        # Until it is seen to fit, the new block must not move the estimate.
        self._weights = np.append(self._weights, 1e-3)
        self._vibration.add(block)
        self._count += 1

    def _can_wait(self, block: Block) -> bool:
        """Every other block is left to the next fit, if it brings no surprise."""
        if self._count < _YOUNG or self._count % 2 == 0 or self._usual is None:
            return False
        return bool(np.mean((residuals(block.mean, self.estimate) / self._usual) ** 2) < QUIET)

    def _update(self) -> None:
        verdict = steps.Verdict(self._fit())
        if len(self._stepping):
            verdict = steps.revise(verdict.fit, self._stepping, may_add=self._count >= _YOUNG)
        self.factor = widening.factor(verdict, self._stepping, self._count)
        if len(fast := self._vibration.factor()):
            self.factor = reduced(np.vstack([self.factor, fast])).rows

        fit = verdict.fit
        self._steps, self._noise = fit.problem.steps, fit.problem.noise
        self._weights, self.estimate = fit.next_weights(), fit.y
        self._usual = None if verdict.rival else fit.usual_residuals()
        if self._is_due(_BLOCKS_A_NOISE):
            self._noise_in_probes = noise_in_probes(fit.problem, fit.weights)
        if len(self._window) >= _WINDOW or len(self._steps) > _MOST_STEPS:
            self._fold(fit)

    def _fit(self) -> Fit:
        """Carry on from the last fit. Now and then, one that starts afresh may take its place.

        A tone that sets in is first taken for steps, which then hide it from the noise model.
        """
        window = self._window
        input_noise = window.probes * self._noise_in_probes
        freshness = window.freshness()
        problem = Problem(window, self._history, self._steps, self._noise, freshness, input_noise)
        if self._count == _FEWEST_BLOCKS:
            return afresh(problem)
        fit = solve(problem, self._weights, rounds=2)
        if self._is_due(_BLOCKS_A_NOISE):
            fit = with_own_noise(fit)
        turn, wait = divmod(self._count, self._slowed(_BLOCKS_A_START))
        if wait == 0:
            rival = from_rests(fit) if turn % 2 else afresh(problem)
            fit = better(fit, rival)
        return fit

    def _is_due(self, every: int) -> bool:
        return self._count < _YOUNG or self._count % self._slowed(every) == 0

    def _slowed(self, every: int) -> int:
        """Once the window is full, a few more blocks change little."""
        return every if self._count < _WINDOW else 3 * every

    def _fold(self, fit: Fit) -> None:
        """Move the oldest blocks to the history, as far as the first step."""
        problem, window = fit.problem, self._window
        end = min([window.folded + _FOLDED_AT_ONCE, *(step.at for step in self._steps)])
        blocks = slice(window.folded, end)
        white = problem.whitener @ window.means * fit.amplitudes
        input_noise = problem.input_noise * problem.gains[:, :, None] * fit.amplitudes
        self._history.add(white[:, blocks], input_noise[:, blocks], fit.paces[blocks])

        lags = min(noise.MOST_LAGS, end)
        if self._steps and self._steps[0].at == end:
            self._history.step(self._steps[0].prior)
            self._steps, lags = self._steps[1:], 0
        start = end - lags
        self._window, self._weights = window.starting_at(start, lags), self._weights[start:]
        self._steps = tuple(step._replace(at=step.at - start) for step in self._steps)
