"""The one-off programs that an expert would write instead of using catwave. They share no code with it.

Each `solve` returns its quantities, under catwave's names, and the seconds from the parameters to the answer,
compilation left out. `refinement` divides the cell size and tightens the time stepping to match: 1 meets the
reference tolerances with little to spare, and other values trace error against time.
"""
