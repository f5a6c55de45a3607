"""Figures, HTML and the terminal summary, drawn from stored results alone."""
