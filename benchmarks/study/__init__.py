"""The simulation study of Wilson, Eckley, Nunes and Park (2019): `python -m benchmarks.study`."""
