"""YAML that keeps its comments."""
