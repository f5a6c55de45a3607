"""Models, and the outputs that can be asked of them."""
