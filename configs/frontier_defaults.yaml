# The frontier estimators without knowledge of the tail, on the 13 models of the thesis's Table 3.1.
#   ruinlab run frontier_defaults.yaml
#   ruinlab summary frontier_defaults.zarr --measure mae
name: Frontier estimators with their defaults
seed: 2011
replications: 500
simulators:
  power:
    use: frontier.power
    sweep: {amplitude: [0, 0.5], curve: [g1, g2]}
  contaminated:
    use: frontier.contaminated
    sweep: {c: [7/8, 5/8, 3/8, 1/8]}
  beta:
    use: frontier.beta
    sweep: {amplitude: [0, 0.5], curve: [g1, g2]}
  surface: {use: frontier.surface}
estimators:
  two_stage:
    use: frontier.two_stage
    only: &curves [power, contaminated, beta]
    with:
      grid: &line {from: 0.005, to: 0.995, count: 100}
  moments:
    use: frontier.moments
    only: *curves
    with: {grid: *line}
  geffroy:
    use: frontier.geffroy
    only: *curves
    with: {grid: *line, support: [0, 1]}
  moments_2d:
    use: frontier.moments
    only: [surface]
    with:
      grid: &square
        product: [{from: 0.025, to: 0.975, count: 20}, {from: 0.025, to: 0.975, count: 20}]
  geffroy_2d:
    use: frontier.geffroy
    only: [surface]
    with: {grid: *square, support: [0, 1]}
