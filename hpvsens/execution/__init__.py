"""Model runs in chunks: in parallel, with progress and checkpoints."""
