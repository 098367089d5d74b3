"""What a block's author sees: declarations, steps and formulas."""
