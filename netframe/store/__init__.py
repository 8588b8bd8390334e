"""Trees of plain values to and from HDF5."""
