"""The block library, a family to a file."""
