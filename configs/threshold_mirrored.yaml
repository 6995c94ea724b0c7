# The noise and the rate under small claims of mean 1: threshold.mirrored against the plain count.
#   ruinlab run threshold_mirrored.yaml
#   ruinlab summary threshold_mirrored.zarr --output rate --output sigma2 --measure coverage
name: The noise and the rate when small claims hide in the noise
seed: 2016
replications: 1000
simulators:
  exponential:
    use: threshold.surplus
    cases: &records
      - {n: 5000, step: 0.1, sigma: 0.5}
      - {n: 25000, step: 0.02, sigma: 0.4}
      - {n: 100000, step: 0.01, sigma: 0.5}
  lognormal:
    use: threshold.surplus
    with: {claim_law: {law: lognorm, s: 1, scale: 0.6065}}
    cases: *records
  gamma_half:
    use: threshold.surplus
    with: {n: 25000, step: 0.02, sigma: 0.4, claim_law: {law: gamma, a: 0.5, scale: 2}}
  gamma_2:
    use: threshold.surplus
    with: {n: 25000, step: 0.02, sigma: 0.4, claim_law: {law: gamma, a: 2, scale: 0.5}}
  pareto_3:
    use: threshold.surplus
    with: {n: 25000, step: 0.02, sigma: 0.4, claim_law: {law: lomax, c: 3, scale: 2}}
  uniform:
    use: threshold.surplus
    with: {n: 25000, step: 0.02, sigma: 0.4, claim_law: {law: uniform, loc: 0.5, scale: 1}}
estimators:
  mirrored: {use: threshold.mirrored, with: {step: step, premium: premium}}
  parameters:
    use: threshold.parameters
    with: {step: step, premium: premium}
    outputs: [sigma2, rate]
