"""Time stepping, Newton's method, adaptivity, continuation and eigenvalues, all on one `Problem` protocol."""
