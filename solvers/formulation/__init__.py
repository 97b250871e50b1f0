"""The problem, stated once: arrays, the equation of motion, the rules and the objective."""
