"""Ways to factorise the covariance of the observations, behind one interface."""
