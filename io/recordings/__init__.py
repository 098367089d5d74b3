"""Channels in memory, their clocks and their health."""
