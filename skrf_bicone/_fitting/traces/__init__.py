"""What was recorded in time (docs/theory.md, "Traces").

A `record` is one trace, and how the model's spectrum shows in it. The `pulses` are what may have been sent.
`noise` is the covariance of what is left, and `gates` limit a sweep to some times.
"""
