# Section 5.2 of Cossette, Marceau and Maume-Deschamps: the estimate against the block size.
# The paper plots one sample of each model; here each replication is such a curve.
#   ruinlab run adjustment_profiles.yaml
#   ruinlab summary adjustment_profiles.zarr --measure median
name: The adjustment coefficient against the block size
seed: 2010
replications: 200
simulators:
  independent: {use: adjustment.linear}
  moving_average: {use: adjustment.linear, with: {ma: 0.3}}
  autoregressive: {use: adjustment.linear, with: {ar: 0.4}}
  quadratic: {use: adjustment.quadratic}
estimators:
  profile: {use: adjustment.profile, with: {max_block: 40}}
