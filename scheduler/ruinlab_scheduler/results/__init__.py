"""Reduces a store to measures with Monte Carlo standard errors."""
