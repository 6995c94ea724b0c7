"""One estimator on a user's own data."""

from .single import fit

__all__ = ["fit"]
