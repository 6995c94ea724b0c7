# Where many claims hide in the noise, estimating the premium beats knowing it.
#   ruinlab run threshold_known_premium.yaml
#   ruinlab summary threshold_known_premium.zarr --measure bias --measure coverage --over none
name: Survival with an estimated and a known premium
seed: 2016
replications: 500
simulators:
  exponential:
    use: threshold.surplus
    with: {n: 10000, step: 0.1}
  gamma:
    use: threshold.surplus
    with: {n: 20000, step: 0.05, sigma: 1, claim_law: {law: gamma, a: 2, scale: 0.5}}
estimators:
  estimated:
    use: threshold.survival
    with: {step: step, grid: [0.5, 1, 2, 5, 10]}
    outputs: [survival]
  known:
    use: threshold.survival
    with: {step: step, premium: premium, grid: [0.5, 1, 2, 5, 10]}
    outputs: [survival]
