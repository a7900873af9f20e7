"""Signal primitives that know nothing of sleepers or sensors.

They use NumPy alone, because importing SciPy would cost each monitor a second and 70 MB. The tests compare them with
SciPy where it has the same function.
"""
