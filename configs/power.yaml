# The power curves of two tests from SciPy, with light and heavy tails. See power.py.
#   ruinlab run power.yaml
#   ruinlab summary power.zarr --measure rejection        at the level 0.05
#   ruinlab summary power.zarr --measure rejection:0.01
name: Power of two-sample tests
seed: 1
replications: 500
simulators:
  normal:
    use: power.py:TwoSamples
    sweep: {shift: {from: 0, to: 1.5, step: 0.3}}  # at 0, the rejection rate is the test's size
  heavy:
    use: power.py:TwoSamples
    with: {law: {law: t, df: 2}}
    sweep: {shift: {from: 0, to: 1.5, step: 0.3}}
estimators:
  student: {use: power.py:student}
  mann_whitney: {use: power.py:mann_whitney}
