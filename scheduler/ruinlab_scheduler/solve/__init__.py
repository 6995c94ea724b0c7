"""Finds the value of a parameter at which a measure meets a target, by runs of a growing study."""
