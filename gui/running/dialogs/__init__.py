"""Choosing recordings and streams, and fitting."""
