# How often the 95% intervals hold the true density, at modes, on steep flanks and in tails.
#   ruinlab run decompounding_coverage.yaml
#   ruinlab summary decompounding_coverage.zarr --measure coverage --over none
name: Coverage of the intervals of decompounding
seed: 2007
replications: 1000
simulators:
  normal:
    use: decompounding.compound_poisson
    with: {n: 1000, rate: 0.3, jump_law: {law: norm}}
  bimodal:
    use: decompounding.compound_poisson
    with:
      rate: 0.3
      jump_law:
        law: mixture
        weights: [0.75, 0.25]
        components: [{law: norm}, {law: norm, loc: 1.5, scale: 0.3333333333333333}]
    sweep: {n: [200, 1000]}
  gamma:
    use: decompounding.compound_poisson
    with: {n: 1000, rate: 1, jump_law: {law: gamma, a: 3}}
  skewed_gamma:
    use: decompounding.compound_poisson
    with: {n: 500, rate: 1, jump_law: {law: gamma, a: 2}}
  lognormal:
    use: decompounding.compound_poisson
    with: {n: 1000, rate: 0.5, jump_law: {law: lognorm, s: 1}}
  busy:
    use: decompounding.compound_poisson
    with: {n: 300, rate: 1.5, jump_law: {law: lognorm, s: 0.5}}
estimators:
  intensity: {use: decompounding.intensity}
  around_zero:
    use: decompounding.density
    only: [normal, bimodal]
    with: {grid: [-4, -2, 0, 0.75, 1.5, 2.25]}
    outputs: [density]
  positive:
    use: decompounding.density
    only: [gamma, skewed_gamma, lognormal, busy]
    with: {grid: [0.2, 0.4, 0.8, 2, 4, 8]}
    outputs: [density]
