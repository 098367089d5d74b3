"""Blocks that talk to devices."""
