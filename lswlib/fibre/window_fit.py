"""Training the `window` method."""


def fit_window(real, layout, noise, kinds, wavelet, window, hop, rng):
    raise NotImplementedError
