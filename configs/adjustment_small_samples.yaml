# Section 5.3 of Cossette, Marceau and Maume-Deschamps: the block estimator on short series.
#   ruinlab run adjustment_small_samples.yaml
#   ruinlab summary adjustment_small_samples.zarr --output coefficient --measure mean --measure rmse
name: The adjustment coefficient from 500 or 1000 periods
seed: 2010
replications: 4000
simulators:
  moving_average:
    use: adjustment.linear
    with: {ma: 0.2}
    sweep: {n: [500, 1000]}
  quadratic:
    use: adjustment.quadratic
    sweep: {n: [500, 1000]}
estimators:
  blocks:
    use: adjustment.blocks
    with: {level: null}
    sweep: {block: [1, 3, 5]}
    outputs: [coefficient]
