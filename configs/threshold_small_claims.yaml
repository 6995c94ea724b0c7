# Exponential claims, a fifth of which hide in the noise: which estimates and tests survive that.
#   ruinlab run threshold_small_claims.yaml
#   ruinlab summary threshold_small_claims.zarr --over none
name: Threshold estimators with small claims
seed: 2016
replications: 600
simulators:
  surplus: {use: threshold.surplus}
estimators:
  parameters:
    use: threshold.parameters
    with: {step: step, premium: premium}
  true_law:
    use: threshold.fit_test
    with: {step: step, premium: premium, hypothesis: {law: expon}}
  untruncated:
    use: threshold.fit_test
    with: {step: step, premium: premium, hypothesis: {law: expon}, truncate: false}
  wrong_law:
    use: threshold.fit_test
    with: {step: step, premium: premium, hypothesis: {law: gamma, a: 1.5, scale: 0.6667}}
  plug_in:
    use: threshold.survival
    with: {step: step, grid: [0.5, 1, 2, 5, 10]}
