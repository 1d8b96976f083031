"""`branch`: steady states along one or two parameters."""
