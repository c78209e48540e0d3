"""The simulation engine: state in arrays, its transitions as kernels, and the Coordinator.

`room.py` has what a control room sees, and `world.py` what is true. Rules get only the first.
"""
