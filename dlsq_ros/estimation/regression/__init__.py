"""Rows that change with time: z(t) = H(t) y + disturbance, reduced to one factor.

Filtering z alone would remove the very changes that reveal y. Every filter here is applied to
both sides, so that the equation still holds. Start with `Regression` in `regression.py`.

    triangles  whitened rows, and what is done with them
    blocks     short means of [H | z], which remove fast tones and most of the inputs' noise
    window     the recent blocks
    history    the older ones, folded into a few triangles
    fading     how both fade under `memory`
    noise      each row's autoregression, which removes slow tones and drift
    robust     how much a block counts, by how well it and its neighbours fit
    problem    all of those as one least-squares problem
    fit        its solution, in the directions that the motion determines
    starts     other starts for it, which may find a better one
    steps      whether the unknowns have stepped, and when
    vibration  the unknowns that only fast motion determines
    frozen     a reading that has stopped following its row
    jackknife  how far parts of the data disagree
    widening   what the standard error must cover besides the noise
"""
