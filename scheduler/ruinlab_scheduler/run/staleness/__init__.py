"""Decides whether stored results still hold, and whether workers agree."""
