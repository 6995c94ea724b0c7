# The two examples of van Es, Gugushvili and Spreij, at their bandwidths and with a known rate.
#   ruinlab run decompounding_examples.yaml
#   ruinlab summary decompounding_examples.zarr --output density --measure mise
name: Decompounding a normal and a bimodal law
seed: 2007
replications: 2000
simulators:
  normal:
    use: decompounding.compound_poisson
    with: {n: 1000, rate: 0.3, jump_law: {law: norm}}
  bimodal:
    use: decompounding.compound_poisson
    with:
      n: 1000
      rate: 0.3
      jump_law:
        law: mixture
        weights: [0.75, 0.25]
        components: [{law: norm}, {law: norm, loc: 1.5, scale: 0.3333333333333333}]
estimators:
  example_1:
    use: decompounding.density
    only: [normal]
    with: {grid: &grid {from: -4, to: 4, count: 81}, rate: 0.3, bandwidth: 0.14, level: null}
  example_2:
    use: decompounding.density
    only: [bimodal]
    with: {grid: *grid, rate: 0.3, bandwidth: 0.1, level: null}
