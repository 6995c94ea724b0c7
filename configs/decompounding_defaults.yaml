# Decompounding with an estimated rate and an automatic bandwidth: its error.
#   ruinlab run decompounding_defaults.yaml
#   ruinlab summary decompounding_defaults.zarr --measure mise
name: Decompounding with its defaults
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
  gamma:
    use: decompounding.compound_poisson
    with: {n: 1000, rate: 1, jump_law: {law: gamma, a: 3}}
estimators:
  intensity: {use: decompounding.intensity}
  automatic:
    use: decompounding.density
    only: [normal, bimodal]
    with: {grid: &around_zero {from: -4, to: 4, count: 81}, level: null}
  known_rate:
    use: decompounding.density
    only: [normal, bimodal]
    with: {grid: *around_zero, rate: rate, level: null}
  fixed:
    use: decompounding.density
    only: [normal, bimodal]
    with: {grid: *around_zero, rate: rate, level: null}
    sweep: {bandwidth: {from: 0.05, to: 0.15, step: 0.01}}
  gamma_automatic:
    use: decompounding.density
    only: [gamma]
    with: {grid: &positive {from: 0, to: 12, count: 61}, level: null}
  gamma_known_rate:
    use: decompounding.density
    only: [gamma]
    with: {grid: *positive, rate: rate, level: null}
  gamma_fixed:
    use: decompounding.density
    only: [gamma]
    with: {grid: *positive, rate: rate, level: null}
    sweep: {bandwidth: {from: 0.12, to: 0.24, step: 0.01}}
