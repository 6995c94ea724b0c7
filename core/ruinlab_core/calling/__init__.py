"""How a sample is drawn and an estimator is called on it."""
