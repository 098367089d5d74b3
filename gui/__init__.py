"""The editor and the scope."""
