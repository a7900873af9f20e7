"""A feed reads one kind of live address: a camera, a port or a played file. `LiveSource` runs it."""
