"""The HTML report, and a result's cell in a notebook."""
