"""Chooses the best set of cars. A run calls decision.py, which hands the work to choose.py.

choose.py splits the problem (problem.py) into blocks, which share no request and no constraint, and solves them:

- A block of plain pairs is an assignment problem. assign.py solves it exactly, with the help of bipartite.py.
- Any other block is a set-packing problem. packing.py solves it as an integer program (program.py) on HiGHS
  (highs.py), and for a large block starts from the linear relaxation (relaxation.py).

SciPy and HiGHS are slow to import. So decision.py imports choose.py, and choose.py packing.py, only when needed.
"""
