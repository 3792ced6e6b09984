"""Dynamic classification of multivariate series by their wavelet coherence."""
