# The ruin probability of a growing capital: the kernel estimator of Azaïs and Genadot, with and
# without reflection, against the one that uses the losses as they are.
#   ruinlab run absorption_ruin.yaml
#   ruinlab summary absorption_ruin.zarr --output ruin_probability --measure mise
name: Ruin probability from a list of losses
seed: 2018
replications: 1000
simulators:
  losses:
    use: absorption.losses
    sweep: {n: [50, 75, 100]}
  many_losses:
    use: absorption.losses
    with: {n: 1000}
    replications: 200
estimators:
  neumann:
    use: absorption.neumann
    with:
      grid: &capitals {from: 1, to: 2, count: 101}
  reflected:
    use: absorption.neumann
    with: {grid: *capitals, boundary: reflect}
    outputs: [ruin_probability]
  empirical:
    use: absorption.empirical
    with: {grid: *capitals, level: null}
    outputs: [ruin_probability]
