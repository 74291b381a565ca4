"""The default rejector: many simple filters estimate the level, and the best of them are blended.

Start with `Estimator.update` in `estimator.py`. Now and then it fits the tones (`tones.py`), looks
for a load's rests (`resting.py`), picks candidate filters (`candidates.py`) and sees how each has
done lately (`backtest.py`, `hindsight.py`). In between, `verdict.py` turns their present outputs
into a level and its error bar. docs/levels.md says the same in plain words.

A rule is a function that takes what it adjusts as its first argument, and returns it adjusted.
`make bench ONLY=rules` switches each off in turn.
"""

from .estimator import SpectralOptions

__all__ = ["SpectralOptions"]
