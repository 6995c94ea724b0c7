# How often the 95% intervals for the load and the ruin probability hold the true value.
#   ruinlab run absorption_coverage.yaml
#   ruinlab summary absorption_coverage.zarr --measure coverage --measure width --over none
name: Coverage of the intervals for the ruin probability
seed: 2018
replications: 2000
simulators:
  losses:
    use: absorption.losses
    sweep: {n: [20, 50, 100]}
estimators:
  empirical:
    use: absorption.empirical
    with: {grid: [1.02, 1.1, 1.3, 1.5, 2], jumps: 1}
    outputs: [load, ruin_probability]
