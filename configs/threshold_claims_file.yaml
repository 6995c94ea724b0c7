# The survival probability and the required capital from a list of claims of mean 1.
#   ruinlab run threshold_claims_file.yaml
#   ruinlab summary threshold_claims_file.zarr --measure rmse --measure coverage --over none
name: Survival from a list of claims
seed: 2016
replications: 1000
simulators:
  exponential:
    use: threshold.claim_list
    sweep: {n: [100, 1000]}
  lognormal:
    use: threshold.claim_list
    with: {claim_law: {law: lognorm, s: 1, scale: 0.6065}}
    sweep: {n: [100, 1000]}
estimators:
  plug_in:
    use: threshold.claims_survival
    with: {loading: loading, grid: [1, 5, 10]}
