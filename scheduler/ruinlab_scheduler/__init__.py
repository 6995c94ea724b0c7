"""From a study file to a store, and from a store to measures. Nothing here is public."""
