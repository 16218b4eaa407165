"""The method of the paper: Hankel subspaces, the indicators I1 and I2, and the rank."""
