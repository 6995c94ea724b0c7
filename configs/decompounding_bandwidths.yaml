# Which bandwidth is best, and how close does the automatic one come? The 20 share one call.
#   ruinlab run decompounding_bandwidths.yaml
#   ruinlab summary decompounding_bandwidths.zarr --output density --best mise
name: Decompounding over a grid of bandwidths
seed: 2007
replications: 500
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
  fixed:
    use: decompounding.density
    with: &known {grid: {from: -4, to: 4, count: 81}, rate: 0.3, level: null}
    sweep: {bandwidth: {from: 0.05, to: 0.3, count: 20, scale: log}}
  automatic:
    use: decompounding.density
    with: *known
