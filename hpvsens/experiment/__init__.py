"""The experiment schema, and the steps that carry an experiment out."""
