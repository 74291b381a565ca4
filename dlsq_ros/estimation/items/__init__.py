"""One result for each item that crosses a scale, from the solutions of the raw samples.

Start with `checkweigher.py`. A result waits until its item has left, and then uses the whole stay:

    history     the recent samples, in bounded memory
    stays       when the load is above the threshold, after the `smoothing` that its ringing needs
    weighing    one stay to its level, by these:
      modes       ringing and hum as damped sinusoids
      plateau     the stretch that a level and the modes fit best
      experience  the modes and the noise that recent items share
      level       the level and its standard error
      rests       whether the load rested at all, and only once
      travel      the other unknowns, which may change as the item moves
    pulses      a stay with no rest: a knock, a foot or a hand, or an item that was too brief
"""
