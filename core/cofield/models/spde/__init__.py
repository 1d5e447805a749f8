"""The families that solve SPDEs: systems (Hu et al. 2013) and type G Matérn fields."""
