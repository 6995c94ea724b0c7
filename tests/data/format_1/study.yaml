seed: 7
replications: 8
simulators:
  dice: {use: components.py:Dice, sweep: {sides: [4, 6]}}
estimators:
  mean:
    use: components.py:mean
    sweep: {noise: [0, 1], factor: [1, 2]}
    scores: {high: mean > true_mean}
  cdf: {use: components.py:cdf, with: {grid: [1, 2]}}
