"""Three-dimensional pictures of saved results, by PyVista."""
