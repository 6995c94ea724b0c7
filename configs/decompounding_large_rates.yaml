# How decompounding breaks down as periods hold more jumps. `wound` is 1 if `winding` is not 0.
#   ruinlab run decompounding_large_rates.yaml
#   ruinlab summary decompounding_large_rates.zarr --output wound --measure mean
name: Decompounding at large rates
seed: 2007
replications: 500
simulators:
  gamma:
    use: decompounding.compound_poisson
    with: {n: 1000, jump_law: {law: gamma, a: 3}}
    sweep: {rate: [1, 2, 3, 4]}
estimators:
  fixed:
    use: decompounding.density
    with: {grid: &grid {from: 0, to: 12, count: 61}, rate: rate, bandwidth: 0.25, level: null}
    scores: {wound: winding != 0}
  automatic:
    use: decompounding.density
    with: {grid: *grid, rate: rate, level: null}
    scores: {wound: winding != 0}
