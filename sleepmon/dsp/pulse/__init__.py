"""Finding a pulse in spectra, for the face sensor and the pulse tracker alike."""
