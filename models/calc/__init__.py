"""Stand-alone traction calculations: pure methods in SI units, each usable without the planner."""
