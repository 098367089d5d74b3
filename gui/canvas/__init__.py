"""The editing surface."""
