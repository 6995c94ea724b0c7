"""Reads a user's table, as people really save them, and builds an estimator's columns from it."""
