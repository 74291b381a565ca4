"""From the factors of the whole network to y, its covariance and what is wrong.

It knows nothing of how the factors came. Start with `Estimator.update` in `estimator.py`.
`covariance.py` lists the terms of the error bar, and where each is worked out.
"""
