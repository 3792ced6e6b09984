"""The layouts of HDF5 files that interrogators and DAS libraries write.

Each reader gives no accounts for a file that is not its own.
"""
