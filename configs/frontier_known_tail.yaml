# What it is worth to know the tail index alpha when estimating a frontier.
#   ruinlab run frontier_known_tail.yaml
#   ruinlab summary frontier_known_tail.zarr --measure mae
name: Frontier estimators with and without the true tail index
seed: 2011
replications: 500
simulators:
  power:
    use: frontier.power
    cases:
      - {curve: g1, alpha0: 1.25}
      - {curve: g2, alpha0: 1.25}
      - {curve: g3, alpha0: 1.25}
      - {curve: g3, alpha0: 2.5}
      - {curve: g3, alpha0: 3.25}
estimators:
  girard_jacob:
    use: frontier.girard_jacob
    with:
      grid: &line {from: 0.005, to: 0.995, count: 100}
  girard_jacob_known: {use: frontier.girard_jacob, with: {grid: *line, alpha: alpha_max}}
  moments: {use: frontier.moments, with: {grid: *line}}
  moments_known: {use: frontier.moments, with: {grid: *line, alpha: alpha_max}}
  two_stage: {use: frontier.two_stage, with: {grid: *line}}
