"""Model files, the compiled solver and R0."""
