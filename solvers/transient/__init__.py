"""Integration in time, on a mesh that adapts and moves."""
