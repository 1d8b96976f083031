"""`fit`: the parameters that bring a case closest to measurements, and their errors."""
