# The interval of adjustment.autoregression, against that of adjustment.ratio. The last two models
# are not linear, and should draw a warning.
#   ruinlab run adjustment_autoregression.yaml
#   ruinlab summary adjustment_autoregression.zarr --output coefficient --measure coverage
name: The adjustment coefficient through an autoregression
seed: 2010
replications: 1000
simulators:
  exponential:
    use: adjustment.linear
    cases:
      - {n: 2000, ar: 0.6, ma: 0}
      - {n: 1000, ar: 0.3, ma: 0}
      - {n: 120, ar: 0.3, ma: 0}
      - {n: 1000, ar: -0.3, ma: 0}
      - {n: 500, ar: 0, ma: 0.6}
      - {n: 1000, ar: 0.7, ma: -0.4}
  high_loading:
    use: adjustment.linear
    with: {n: 500, innovation: {law: expon, scale: 0.625}}
  gamma:
    use: adjustment.linear
    with: {n: 120, innovation: {law: gamma, a: 2, scale: 0.4}}
  gaussian:
    use: adjustment.linear
    with: {innovation: {law: norm, scale: 2}}
    cases:
      - {n: 1000, ar: 0.4, premium: 1}
      - {n: 10000, ar: 0.4, premium: 1}
      - {n: 2000, ar: 0.8, premium: 0.5}
      - {n: 240, ar: 0.5, premium: 0.8}
  quadratic:
    use: adjustment.quadratic
    with: {n: 1000}
  regimes:
    use: adjustment.markov
    sweep: {n: [240, 2000]}
estimators:
  autoregression: {use: adjustment.autoregression}
  ratio: {use: adjustment.ratio}
