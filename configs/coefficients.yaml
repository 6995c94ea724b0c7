# Coefficients that go by name, in scenarios with different numbers of them. See coefficients.py.
#   ruinlab run coefficients.yaml
#   ruinlab summary coefficients.zarr --measure bias,coverage --where "n == 100 and p == 3"
name: Named coefficients
seed: 1
replications: 1000
simulators:
  cohort:
    use: coefficients.py:cohort
    sweep: {n: [10, 30, 100], p: [3, 6, 15]}
    where: n > p  # drops n = 10 with p = 15, which least squares cannot fit
estimators:
  adjusted: {use: coefficients.py:adjusted}
  unadjusted: {use: coefficients.py:unadjusted}
