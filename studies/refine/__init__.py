"""`refine`: a study repeated on finer meshes or with smaller steps."""
