"""A run: the only layer that sees a study, a store and an executor together."""
