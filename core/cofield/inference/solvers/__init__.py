"""Ways to factorise the covariance of the observations, behind one interface.

Read `base` for the interface, `dense` and `mesh` for the two solvers, and `selection` for the
choice between them. `measurement` holds the covariance of the measurement errors.
"""
