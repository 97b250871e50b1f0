"""The calculators: each takes users' trains, lines and figures to a method of `models.calc`, and returns a sheet."""
