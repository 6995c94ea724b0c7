# The example of Morris, White and Crowther (2019), "Using simulation studies to evaluate
# statistical methods", section 7: three models for a trial's log hazard ratio. See survival.py.
#   ruinlab run survival.yaml
#   ruinlab summary survival.zarr --output theta
# The last line needs R with its package survival. Without R, delete that line.
name: Exponential, Weibull and Cox models
seed: 1
replications: 1600
simulators:
  trial:
    use: survival.py:trial
    sweep: {gamma: [1, 1.5]}  # at 1.5, the exponential model is wrong
estimators:
  exponential: {use: survival.py:exponential}
  weibull: {use: survival.py:weibull}
  cox: {use: survival.py:cox}
  coxph: {use: survival.R:coxph_fit}
