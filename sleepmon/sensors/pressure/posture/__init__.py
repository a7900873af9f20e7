"""Which way a person lies on a mat, and where the parts of their body are."""
