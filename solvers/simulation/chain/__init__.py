"""The train as a chain of vehicles."""
