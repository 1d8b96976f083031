"""Tables of measurements, as instruments and spreadsheets save them."""
