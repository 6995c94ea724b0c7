# Which interval covers a skewed mean? Four of them share one resampling. See bootstrap.py.
#   ruinlab run bootstrap.yaml
#   ruinlab summary bootstrap.zarr --measure coverage,width
name: Bootstrap intervals for a skewed mean
seed: 1
replications: 2000
simulators:
  lognormal:
    use: bootstrap.py:lognormal
    sweep: {n: [10, 30, 100]}
steps:
  resampling:  # made once for each sample, whatever the number of entries after it
    use: bootstrap.py:resample
    with: {draws: 999}
estimators:
  student: {use: bootstrap.py:student}
  normal: {use: bootstrap.py:normal, after: resampling}
  basic: {use: bootstrap.py:basic, after: resampling}
  percentile: {use: bootstrap.py:percentile, after: resampling}
  studentised: {use: bootstrap.py:studentised, after: resampling}
