"""The continuous optimum, by CasADi and IPOPT."""
