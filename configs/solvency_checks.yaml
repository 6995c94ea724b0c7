# How often each test warns, in ten years of about 1,000 claims.
#   ruinlab run solvency_checks.yaml
#   ruinlab summary solvency_checks.zarr --measure rejection:0.01 --columns output
name: Checks of a claims file
seed: 2026
replications: 300
simulators:
  clean: {use: solvency.claims, replications: 3000}
  growing: {use: solvency.claims, with: {trend: 0.05}}
  seasonal: {use: solvency.claims, with: {season: 0.25}}
  spells:
    use: solvency.claims
    with: {intensity: [80, 160], generator: [[-1, 1], [3, -3]]}
  mild_spells:
    use: solvency.claims
    with: {intensity: [88.9, 133.3], generator: [[-1, 1], [3, -3]]}
  lomax: {use: solvency.claims, with: {claim_law: {law: lomax, c: 3}}}
estimators:
  checks: {use: solvency.checks}
