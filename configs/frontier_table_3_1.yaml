# Table 3.1 of Stupfler's thesis: the mean absolute error of three frontier estimators.
#   ruinlab run frontier_table_3_1.yaml
#   ruinlab summary frontier_table_3_1.zarr --measure mae
name: Frontier estimators with the thesis's tuning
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
  moments:
    use: frontier.moments
    only: &curves [power, contaminated, beta]
    with:
      grid: &line {from: 0.005, to: 0.995, count: 100}
      alpha: alpha_max
  girard_jacob:
    use: frontier.girard_jacob
    only: *curves
    with: {grid: *line}
  geffroy:
    use: frontier.geffroy
    only: *curves
    with: {grid: *line, support: [0, 1], centred: true}
  moments_2d:
    use: frontier.moments
    only: [surface]
    with:
      grid: &square
        product: [{from: 0.025, to: 0.975, count: 20}, {from: 0.025, to: 0.975, count: 20}]
      alpha: alpha_max
  girard_jacob_2d:
    use: frontier.girard_jacob
    only: [surface]
    with: {grid: *square}
  geffroy_2d:
    use: frontier.geffroy
    only: [surface]
    with: {grid: *square, support: [0, 1]}
