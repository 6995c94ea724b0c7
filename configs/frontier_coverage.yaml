# How often the 95% pointwise limits, and the band, hold the true frontier.
#   ruinlab run frontier_coverage.yaml
#   ruinlab summary frontier_coverage.zarr --measure coverage
name: Coverage of the limits for a frontier
seed: 2011
replications: 400
simulators:
  corners: {use: frontier.power, with: {curve: g1}}
  humps: {use: frontier.power, with: {curve: g2, amplitude: 0.5}, sweep: {n: [100, 500]}}
  thin: {use: frontier.power, with: {curve: g3, alpha0: 2.5}}
  beta: {use: frontier.beta, with: {curve: g1, amplitude: 0.5}}
  exponential:
    use: frontier_coverage.py:Wave
    with: {inefficiency: {law: expon, scale: 0.3333333333333333}}
    sweep: {n: [50, 300]}
  gamma:
    use: frontier_coverage.py:Wave
    with: {n: 1000, inefficiency: {law: gamma, a: 2, scale: 0.2}}
  cobb_1: {use: frontier_coverage.py:Cobb, with: {n: 200, alpha: 1}}
  cobb_2: {use: frontier_coverage.py:Cobb, with: {n: 500, alpha: 2}}
  cobb_3: {use: frontier_coverage.py:Cobb, with: {n: 2000, alpha: 3}}
estimators:
  even:
    use: frontier.interval
    only: [corners, humps, thin, beta, exponential, gamma]
    with: {grid: {from: 0.05, to: 0.95, count: 46}}
    sweep: {band: [false, true]}
  sparse_end:
    use: frontier.interval
    only: [cobb_1, cobb_2, cobb_3]
    with: {grid: {from: 0.05, to: 0.75, count: 46}}
    sweep: {band: [false, true]}
