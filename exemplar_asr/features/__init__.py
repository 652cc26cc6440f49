"""The default front end, and the spectra that others share."""
