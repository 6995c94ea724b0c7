# How often the 95% intervals hold the true load, ruin probability and number of crossings.
#   ruinlab run absorption_coverage.yaml
#   ruinlab summary absorption_coverage.zarr --measure coverage --measure width --over none
name: Coverage of the intervals for ruin and crossings
seed: 2018
replications: 1000
simulators:
  losses:
    use: absorption.losses
    sweep: {n: [20, 100]}
  mostly_small:
    use: absorption.losses
    with: {n: 50, rate: 2, shape: 8, second_shape: 0.4}
  alike:
    use: absorption.losses
    with: {n: 50, shape: 20, second_shape: 4}
  large:
    use: absorption.losses
    with: {n: 40, rate: 1.5, shape: 4}
  paths:
    use: absorption.paths
    sweep: {n: [10, 30, 100]}
estimators:
  empirical:
    use: absorption.empirical
    only: &near [losses, mostly_small]
    with: {grid: [1.1, 1.5, 2], jumps: 1}
    outputs: [load, ruin_probability]
  known_rate:
    use: absorption.empirical
    only: *near
    with: {grid: [1.1, 1.5, 2], jumps: 1, rate: rate}
    outputs: [load, ruin_probability]
  empirical_to_3:
    use: absorption.empirical
    only: [alike]
    with: {grid: [1.3, 2, 3], jumps: 1}
    outputs: [load, ruin_probability]
  empirical_to_30:
    use: absorption.empirical
    only: [large]
    with: {grid: [1.5, 10, 30], jumps: 1}
    outputs: [load, ruin_probability]
  crossing_flow:
    use: absorption.crossing_flow
    only: [paths]
    with: {grid: [1.02, 1.05, 1.1, 1.2, 2]}
