"""A solver for large, stiff equations with corners. It knows nothing of fleets.

Library solvers keep one Jacobian for many steps and judge Newton's method by how little it moves. At a corner of
min() both mislead them, and whether they get through is up to rounding. Here the equations are a graph of simple
terms, so their slopes are exact on either side of a corner, and so cheap that they are renewed whenever needed.
"""
