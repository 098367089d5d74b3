"""The graph file as a model that can be read, edited and copied."""
