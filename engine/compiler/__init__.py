"""From a checked plan to machine code."""
