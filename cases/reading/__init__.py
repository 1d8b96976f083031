"""From the text of a case file to its checked parts."""
