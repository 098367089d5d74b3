"""The block library. Each block names its family, and close kin share a file."""
