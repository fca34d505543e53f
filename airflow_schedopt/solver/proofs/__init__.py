"""Proofs that cover every plan of a small project over a whole region of durations.

Along one direction:

1. On a stretch of ε, every time is a polynomial of degree 10 in Bernstein form. A team's duration
   is a ratio of polynomials. It is fitted at Chebyshev points with a bound on the error, and the
   stretch is short enough for that to be far below the precision. This settles exact ties, which
   bounds on values alone never do.
2. The kept plan is timed from above, which gives its threshold as a polynomial.
3. Branch and bound times all other plans from below. It drops a partial plan once a path or the
   priced load reaches the threshold on the whole stretch, or an explored state is nowhere later.
4. A plan that survives is a rival. The stretch is shortened until all rivals reach the threshold,
   and searched again. Where no stretch is left, a rival has overtaken the plan.

With `late_join`, a team's end is the least over its subsets of a weighted mean of arrivals plus the
subset's duration. The search lists the subsets, so it needs no other rule for members who come too
late.
"""
