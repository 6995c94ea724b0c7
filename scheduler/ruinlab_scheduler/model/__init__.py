"""The nouns that all layers share: tasks, layouts, messages, names and errors."""
