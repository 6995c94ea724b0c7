# The three ways to estimate the adjustment coefficient with an automatic block size.
#   ruinlab run adjustment_automatic.yaml
#   ruinlab summary adjustment_automatic.zarr --output coefficient --measure rmse --measure coverage
name: The adjustment coefficient with an automatic block size
seed: 2010
replications: 1000
simulators:
  independent:
    use: adjustment.linear
    sweep: {n: [1000, 10000]}
  autoregressive:
    use: adjustment.linear
    with: {ar: 0.3}
    sweep: {n: [1000, 10000]}
  moving_average:
    use: adjustment.linear
    with: {ma: 0.2}
    sweep: {n: [1000, 10000]}
  gaussian:
    use: adjustment.linear
    with: {innovation: {law: norm, scale: 2}, ar: 0.4}
    sweep: {n: [1000, 10000]}
  alternating:
    use: adjustment.linear
    with: {ar: -0.3}
    sweep: {n: [1000, 10000]}
  quadratic:
    use: adjustment.quadratic
    sweep: {n: [1000, 10000]}
estimators:
  blocks: {use: adjustment.blocks}
  overlapping: {use: adjustment.blocks, with: {overlap: true}}
  ratio: {use: adjustment.ratio}
