"""The weak forms: UFL terms, the balance law that they add up to, and its compilation and assembly by DOLFINx."""
