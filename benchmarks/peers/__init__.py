"""The workloads in other tools, each used as its manual advises.

Each file has `prepared(workload)`, which gives the function to time, or None for a workload that the tool cannot do.
"""
