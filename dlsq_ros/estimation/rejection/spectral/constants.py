"""The estimator's tuning constants. Only the default window has a unit."""

#: The default window holds a period of a 0.05 Hz sway, and enough samples of a slow sensor.
DEFAULT_SECONDS = 20.0
DEFAULT_SAMPLES = 200
#: Bounds the memory and the longest pause. A window with more samples keeps their means.
MOST_SAMPLES = 32_768
#: Fewer samples say nothing about their own noise.
FEWEST_SAMPLES = 8
#: The share of the window to see before the first error bar: 4 s by default.
FIRST_BAR = 0.2
#: Periods of `motion` in a window. More would make the fit of the level's path slow.
MOST_PERIODS = 12

#: A difference of so many standard deviations is not noise. Noise gets there once in 1.7 million.
SIGMAS = 5.0
#: Values on each side that tell whether a sample, or a peak in a spectrum, stands out.
NEIGHBOURS = 12

#: Relative errors below this are rounding: float32 has seven digits.
ROUNDING = 1e-7
#: A tone or a step must explain this many noise variances times ln(samples). BIC asks 3 for a
#: tone's three parameters, and the search over frequencies costs 2 more.
PENALTY = 5.0
#: The most steps fitted beside the tones. A busier window is left to the short candidates.
MOST_STEPS = 12
#: Degrees of the polynomial that keeps a drift from passing for tones.
DEGREES = (0, 1, 3, 6)
#: A tone is steady, and is subtracted, if the last fit foresaw it to within this share.
STEADY = 0.1

#: Each candidate is a weighted sum of so many local averages. More would only refine its shape.
TAPS = 32
#: The autoregressions' orders, each with the number of its outputs to average. The first has room
#: for several resonances. The second has room for two, and forgets a step sooner.
AUTOREGRESSIONS = ((12, 10), (4, 12))
#: Polynomial terms, beyond its own, that measure a candidate's misfit. Fewer vanish by chance.
MISFIT_TERMS = 3
#: Past moments at which each candidate is backtested: enough for a tenth of them to be several.
BACKTESTS = 48
#: A misfit counts only beyond this many times what noise gives, or chance would pick the winner.
TOLERANCE = 1.5
#: The share of the window for which a signal must be flat, to be told from the crest of a swing.
REST = 0.02
#: A level rests and moves by turns if its misfit is at times this much smaller than at others.
#: A sinusoid's varies threefold.
CONTRAST = 10.0
