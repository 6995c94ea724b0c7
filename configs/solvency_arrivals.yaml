# Whether a trend or a season passes for regimes, in ten years of about 1,000 claims.
#   ruinlab run solvency_arrivals.yaml
#   ruinlab summary solvency_arrivals.zarr --measure mean,coverage
name: Regimes, trend and season
seed: 2026
replications: 100
simulators:
  seasonal: {use: solvency.claims, with: {season: 0.5}}
  growing: {use: solvency.claims, with: {trend: 0.07}}
  spells:
    use: solvency.claims
    with: {intensity: [80, 160], generator: [[-1, 1], [3, -3]], trend: 0.07, season: 0.5}
    replications: 200
estimators:
  arrivals: {use: solvency.arrivals}
