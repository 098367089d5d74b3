"""Fitting a graph's parameters to recordings, by the recipes in its file."""
