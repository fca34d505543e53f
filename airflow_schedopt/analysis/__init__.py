"""The questions users ask of a project: solve, check, stability, intervals and risk."""
