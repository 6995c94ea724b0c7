# Upward crossings of four capitals by 100 paths from 1.1, read at three time steps.
#   ruinlab run absorption_crossings.yaml
#   ruinlab summary absorption_crossings.zarr --measure mean --measure rmse --over none
name: Level crossings from paths of the capital
seed: 2018
replications: 1000
simulators:
  paths:
    use: absorption.paths
    sweep: {step: [0.01, 0.1, 0.2]}
estimators:
  crossing_count:
    use: absorption.crossing_count
    with: &levels {grid: [1.05, 1.1, 1.15, 1.2]}
  kac_rice: {use: absorption.kac_rice, with: *levels}
  crossing_flow: {use: absorption.crossing_flow, with: *levels}
