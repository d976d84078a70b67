"""The mean dynamics, and the closed forms and Kolmogorov equations that stand beside them.

The method of mean dynamics is the fluid, or mean-field, limit of the fleet's Markov chain (Kurtz 1970). `network` lists
the states and flows, `flows` gives their rates, and `ode` solves the equations.
"""
