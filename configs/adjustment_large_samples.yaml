# Section 5.1 of Cossette, Marceau and Maume-Deschamps: the block estimator on five models.
#   ruinlab run adjustment_large_samples.yaml
#   ruinlab summary adjustment_large_samples.zarr --output coefficient --measure mean --measure sd
name: The adjustment coefficient from 10,000 periods
seed: 2010
replications: 1000
simulators:
  independent: {use: adjustment.linear}
  autoregressive: {use: adjustment.linear, with: {ar: 0.3}}
  moving_average: {use: adjustment.linear, with: {ma: 0.2}}
  quadratic: {use: adjustment.quadratic}
  gaussian:
    use: adjustment.linear
    with: {innovation: {law: norm, scale: 2}, ar: 0.4}
estimators:
  blocks:
    use: adjustment.blocks
    sweep: {block: {from: 1, to: 15, step: 1}}
    outputs: [coefficient]
