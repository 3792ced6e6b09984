"""Files of named arrays (HDF5, NetCDF, MATLAB, NumPy), and finding a recording in one."""
