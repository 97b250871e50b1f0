"""Many plans or comparisons on a Dask cluster.

Files are read and written only where the command runs. A worker gets its inputs in the task and returns bytes.
"""
