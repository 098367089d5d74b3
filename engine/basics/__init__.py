"""What is needed everywhere: errors, limits, units and ports."""
