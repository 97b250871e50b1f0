"""Driving a given sequence: the simulator, the replay that checks it, and the steady driver."""
