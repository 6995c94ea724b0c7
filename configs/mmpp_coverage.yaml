# How often the 95% intervals hold the true rates, for regimes that are more or less distinct.
#   ruinlab run mmpp_coverage.yaml
#   ruinlab summary mmpp_coverage.zarr --measure coverage --over none
name: Coverage of the intervals for Markov-modulated events
seed: 2011
replications: 500
simulators:
  distinct:
    use: mmpp.events
    with: {generator: [[-1, 1], [4, -4]], intensity: [20, 200]}
    sweep: {n: [400, 1680]}
  doubled:
    use: mmpp.events
    with: {n: 1000, generator: [[-1, 1], [3, -3]], intensity: [80, 160]}
  six_switches:
    use: mmpp.events
    with: {n: 300, generator: [[-0.2, 0.2], [0.4, -0.4]], intensity: [10, 20]}
estimators:
  em:
    use: mmpp.em
    outputs: [intensity, generator]
