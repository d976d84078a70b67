"""The mean dynamics, and the closed forms and Kolmogorov equations that stand beside them."""
