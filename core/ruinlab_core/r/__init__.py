"""Simulators, steps and estimators that are functions of an R file."""
