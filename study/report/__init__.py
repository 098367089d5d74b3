"""Runs and recordings as one self-contained HTML page."""
