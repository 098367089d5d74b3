"""Simulated bodies and actuators."""
