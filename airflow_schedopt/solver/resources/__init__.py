"""The search for projects with resources, other links than finish-to-start, or leads.

A child of the genetic algorithm is one parent's list with a stretch in the other's order, and a few
jobs moved along with their followers. Of two members that are alike only the shorter stays, and the
distance that counts as alike falls to zero during a round. It takes turns with the annealing of
teams, and the one that gains more gets the long last round. The serial scheme keeps a byte for each
tick only where capacities are at most 255.

The bounds are the longest path, and head, load and tail for each resource, for all performers at
their prices, for uses rounded as in bin packing, and for sets of jobs that exclude each other. Up
to 5,000 jobs, the load before and after each job raises its head and tail.
"""
