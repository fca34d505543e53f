"""Proofs that cover every plan of a small project over a whole region of durations."""
