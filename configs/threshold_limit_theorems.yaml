# The limit theorems of Cai, Guo and You, where they apply: no claim is small enough to be missed.
#   ruinlab run threshold_limit_theorems.yaml
#   ruinlab summary threshold_limit_theorems.zarr --over none
name: Threshold estimators with no small claims
seed: 2016
replications: 600
simulators:
  surplus:
    use: threshold.surplus
    with: {claim_law: {law: uniform, loc: 0.5, scale: 1}}
estimators:
  parameters:
    use: threshold.parameters
    with: {step: step, premium: premium}
  claim_cdf:
    use: threshold.claim_cdf
    with: {step: step, premium: premium, grid: [0.75, 1, 1.25]}
  fit_test:
    use: threshold.fit_test
    with: {step: step, premium: premium, hypothesis: {law: uniform, loc: 0.5, scale: 1}}
